package rank

import (
	"context"
	"sync"
	"time"
)

// WithGrace returns a view of p that goes on for a while after it finds p's
// context done. It is for work that should finish a stopped run, unless that takes long.
func (p *Pool) WithGrace(grace time.Duration) *Pool {
	if p == nil {
		return nil
	}
	return p.WithContext(&lenient{p.ctx, grace, sync.OnceValue(time.Now)})
}

// lenient delays Err, which is all that a pool asks of its context.
type lenient struct {
	context.Context //nolint:containedctx // it is one
	grace           time.Duration
	stopped         func() time.Time // when the end was first seen
}

func (l *lenient) Err() error {
	if err := l.Context.Err(); err != nil && time.Since(l.stopped()) > l.grace {
		return err
	}
	return nil
}
