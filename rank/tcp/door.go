package tcp

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"sync"
	"time"
)

const (
	// maxStrangers bounds the connections that have not yet proved themselves.
	// One more evicts the oldest, so idle ones cannot lock a rank out; a rank
	// that is evicted dials again.
	maxStrangers = 256
	// acceptPause lets a shortage of file descriptors pass.
	acceptPause = 20 * time.Millisecond
)

// visitor is a connection that has proved the secret and said hello, or the
// reason why one has not.
type visitor struct {
	*conn
	hello note
	err   error
}

// door screens the connections to a port, each in its own goroutine.
type door struct {
	visitors chan visitor
	close    func() // closes the port and all connections not handed out
}

func openDoor(port net.Listener, config *tls.Config, version string) door {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	d := door{visitors: make(chan visitor), close: func() {
		cancel()
		_ = port.Close() // it may be closed already
		running.Wait()
	}}
	running.Go(func() {
		var evict [maxStrangers]context.CancelFunc
		for turn := 0; ctx.Err() == nil; turn = (turn + 1) % maxStrangers {
			raw, err := port.Accept()
			if err != nil {
				pause(ctx, acceptPause)
				continue
			}
			if evict[turn] != nil {
				evict[turn]()
			}
			screening, stop := context.WithTimeout(ctx, stepTimeout)
			evict[turn] = stop
			running.Go(func() {
				defer stop()
				v := screen(screening, newConn(tls.Server, raw, config), version)
				select {
				case d.visitors <- v:
				case <-ctx.Done():
					v.close()
				}
			})
		}
	})
	return d
}

func screen(ctx context.Context, c *conn, version string) visitor {
	var hello note
	err := during(ctx, c, func() (err error) {
		if err := c.tls.Handshake(); err != nil {
			return fmt.Errorf("it is no rank or has another secret: %w", err)
		}
		if hello, err = c.hear(); err == nil && hello.Version != version {
			err = fmt.Errorf("version mismatch: the worker has %s and the run has %s", hello.Version, version)
			c.refuse(err)
		}
		return err
	})
	if err != nil {
		c.close()
		return visitor{err: fmt.Errorf("refused %v: %w", c.raw.RemoteAddr(), err)}
	}
	return visitor{conn: c, hello: hello}
}

// during runs talk, and cuts it short by closing c if ctx ends first.
func during(ctx context.Context, c *conn, talk func() error) error {
	stop := context.AfterFunc(ctx, c.close)
	err := talk()
	if !stop() {
		return context.Cause(ctx)
	}
	return err
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
