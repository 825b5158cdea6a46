//go:build mpi

package mpi

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/parsdp/parsdp/rank"
)

// Available reports whether the program was built with the tag mpi.
const Available = true

const (
	// MPI makes progress only while it is polled. The poller keeps at it for
	// busyPolling after a frame, when the next is likely near, and then leaves
	// the CPU to the computation for idlePause at a time.
	busyPolling = 200 * time.Microsecond
	idlePause   = time.Millisecond
	// finaliseTimeout bounds the wait for a rank that hangs at the very end.
	finaliseTimeout = 20 * time.Second
)

var (
	joined    atomic.Bool
	errClosed = errors.New("the transport is closed")
)

// transport makes all calls to MPI from one thread, which any library allows.
type transport struct {
	out, in   []*slot // by peer
	requests  chan *slot
	closed    chan struct{}
	failure   error // set before closed is closed
	finalised chan error
}

// Join initialises MPI and returns this process's rank in MPI_COMM_WORLD. Closing
// the Comm finalises MPI, which allows no second start, so a process can call Join only once.
func Join(opt Options) (*rank.Comm, error) {
	if joined.Swap(true) {
		return nil, errors.New("MPI can be started only once in a process")
	}
	t := &transport{requests: make(chan *slot), closed: make(chan struct{}), finalised: make(chan error, 1)}
	var self, size int
	started := make(chan error)
	go func() {
		runtime.LockOSThread()
		var err error
		self, size, err = initialise()
		if started <- err; err == nil {
			t.poll()
		}
	}()
	if err := <-started; err != nil {
		return nil, err
	}
	for peer := range size {
		t.out, t.in = append(t.out, newSlot(peer, false)), append(t.in, newSlot(peer, true))
	}
	comm := rank.NewComm(t, self, size)
	leader, err := rank.Broadcast(comm, 0, own(self, opt.Version))
	if err == nil && string(leader) != opt.Version {
		comm.Abort(fmt.Errorf("version mismatch: it has %q and rank 0 has %q", opt.Version, leader))
	}
	if rank.AllReduce(comm, rank.Sum, nil) != nil {
		return nil, comm.Close()
	}
	return comm, nil
}

// own is the argument with which rank 0 broadcasts text.
func own(self int, text string) []byte {
	if self != 0 {
		return nil
	}
	return []byte(text)
}

// poll starts and completes transfers until the transport is closed.
func (t *transport) poll() {
	var active []*slot
	latest, pause := time.Now(), time.NewTimer(0)
	for {
		active = slices.DeleteFunc(active, func(s *slot) bool {
			done, err := s.test()
			if done = done || err != nil; done {
				s.done <- err
				latest = time.Now()
			}
			return done
		})
		if time.Since(latest) < busyPolling {
			pause.Reset(0)
		} else {
			pause.Reset(idlePause)
		}
		select {
		case s := <-t.requests:
			if err := s.start(); err != nil {
				s.done <- err
			} else {
				active, latest = append(active, s), time.Now()
			}
		case <-pause.C:
		case <-t.closed:
			if t.failure == nil {
				for _, s := range slices.Concat(t.out, t.in) {
					s.free()
				}
				t.finalised <- finalise()
			}
			return
		}
	}
}

func (t *transport) transfer(s *slot) error {
	select {
	case t.requests <- s:
	case <-t.closed:
		return errClosed
	}
	select {
	case err := <-s.done:
		return err
	case <-t.closed:
		return errClosed
	}
}

func (t *transport) Send(to int, frame []byte) error {
	s := t.out[to]
	s.resize(len(frame))
	copy(s.bytes(), frame)
	return t.transfer(s)
}

func (t *transport) Receive(from int, buf []byte) (int, error) {
	s := t.in[from]
	s.resize(rank.MaxFrame)
	if err := t.transfer(s); err != nil {
		return 0, err
	}
	return copy(buf, s.bytes()), nil
}

// Close keeps the slots after a failure, since MPI may still hold them.
func (t *transport) Close(failure error) error {
	t.failure = failure
	close(t.closed)
	if failure == nil {
		select {
		case err := <-t.finalised:
			return err
		case <-time.After(finaliseTimeout):
			return fmt.Errorf("MPI did not finalise within %v", finaliseTimeout)
		}
	}
	return nil
}
