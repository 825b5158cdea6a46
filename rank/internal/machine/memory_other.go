//go:build !linux && !darwin && !windows

package machine

import "math"

// Memory sets no limit on a system whose memory it cannot read.
func Memory() int64 { return math.MaxInt64 }
