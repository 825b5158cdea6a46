//go:build (!amd64 && !arm64) || noasm

package simd

func nativeFamilies() []*family { return nil }
