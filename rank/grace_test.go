package rank_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/parsdp/parsdp/rank"
)

func TestGraceEndsAWhileAfterTheContext(t *testing.T) {
	const grace = time.Second
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		pool := (*rank.Pool)(nil).WithContext(ctx).WithGrace(grace)
		time.Sleep(2 * grace)
		if cancel(); pool.Err() != nil {
			t.Error("there was no grace")
		}
		if time.Sleep(2 * grace); !errors.Is(pool.Err(), context.Canceled) {
			t.Errorf("after the grace: %v", pool.Err())
		}
	})
}
