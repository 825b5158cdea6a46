package rank_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/rank/internal/conformance"
)

// The tests in synctest bubbles run on a simulated clock, and fail if a
// goroutine is left behind.

func TestInProcess(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { conformance.Run(t, rank.InProcess) })
}

func TestNilIsOneRank(t *testing.T) {
	var c *rank.Comm
	if err := cmp.Or(conformance.Check(c), c.Close(), c.Context().Err()); err != nil {
		t.Error(err)
	}
	if rank.Send(c, 0, []byte{1}) == nil || rank.Send(c, 1, []byte{1}) == nil {
		t.Error("sent a message to nobody")
	}
}

// lossy drops the frames that cut selects.
type lossy struct {
	rank.Transport
	cut func(to int) bool
}

func (l lossy) Send(to int, frame []byte) error {
	if l.cut(to) {
		return nil
	}
	return l.Transport.Send(to, frame)
}

func connect(size int, cut func(from, to int) bool) (comms []*rank.Comm) {
	for self, transport := range rank.ChannelMesh(size) {
		comms = append(comms, rank.NewComm(lossy{transport, func(to int) bool { return cut(self, to) }}, self, size))
	}
	return comms
}

func TestSilentRankIsNamedInTime(t *testing.T) {
	for name, cut := range map[string]func(from, to int) bool{
		"to all": func(from, _ int) bool { return from == 2 },
		"to one": func(from, to int) bool { return from == 2 && to == 1 },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				start := time.Now()
				conformance.Each(t, connect(4, cut), func(c *rank.Comm) error {
					<-c.Context().Done()
					return cmp.Or(conformance.Blames(context.Cause(c.Context()), 2, "heard nothing"),
						conformance.Blames(c.Close(), 2, "heard nothing"))
				})
				if took := time.Since(start); took > 25*time.Second {
					t.Errorf("took %v", took)
				}
			})
		})
	}
}

func TestLongComputationIsNotSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conformance.Each(t, rank.InProcess(3), func(c *rank.Comm) error {
			time.Sleep(time.Duration(c.Rank()) * 10 * time.Minute)
			err := rank.AllReduce(c, rank.Sum, nil)
			time.Sleep(time.Duration(c.Rank()) * 10 * time.Minute)
			return cmp.Or(err, c.Close())
		})
	})
}

func TestSendWaitsForRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, n := range []int{0, 100_000} {
			count := 2 * rank.Window / (n + 64)
			var sent atomic.Int64
			conformance.Each(t, rank.InProcess(2), func(c *rank.Comm) (err error) {
				if c.Rank() == 1 {
					time.Sleep(time.Minute)
					if held := int(sent.Load()) * (n + 64); held < rank.Window || held > rank.Window*5/4 {
						t.Errorf("%d bytes were buffered", held)
					}
				}
				for i := 0; i < count && err == nil; i++ {
					if c.Rank() == 0 {
						err = rank.Send(c, 1, make([]byte, n))
						sent.Add(1)
					} else {
						_, err = rank.Receive[byte](c, 0, nil)
					}
				}
				return cmp.Or(err, c.Close())
			})
		}
	})
}

func TestMistakesFailTheRun(t *testing.T) {
	tooLong := make([]byte, 2*rank.Window)
	for reason, mistake := range map[string]func(c *rank.Comm) error{
		"sent 2 floats where rank 0 expected 1 floats": func(c *rank.Comm) error { return rank.Send(c, 0, []float64{1, 2}) },
		"sent 8 bytes where":                           func(c *rank.Comm) error { return rank.Send(c, 0, make([]byte, 8)) },
		"finished while rank 0 was waiting":            func(*rank.Comm) error { return nil },
		"no rank 2":                                    func(c *rank.Comm) error { return rank.Post(c, 2, []byte{})() },
		"itself":                                       func(c *rank.Comm) error { return rank.Send(c, 1, []byte{}) },
		"no operation":                                 func(c *rank.Comm) error { return rank.AllReduce(c, 9, nil) },
		"lacks the caller":                             func(c *rank.Comm) error { _, err := c.Sub([]int{0}); return err },
		"not a set":                                    func(c *rank.Comm) error { _, err := c.Sub([]int{1, 1}); return err },
		"before a posted message": func(c *rank.Comm) error {
			other, err := c.Sub([]int{0, 1})
			rank.Post(other, 0, tooLong)
			return err
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			conformance.Each(t, rank.InProcess(2), func(c *rank.Comm) (err error) {
				if c.Rank() == 0 {
					_, err = rank.Receive(c, 1, make([]float64, 1))
				} else {
					err = mistake(c)
				}
				closing := c.Close()
				return cmp.Or(conformance.Blames(cmp.Or(err, closing), 1, reason), conformance.Blames(closing, 1, reason))
			})
		})
	}
}

func TestMalformedFramesFailTheRun(t *testing.T) {
	overLength := append([]byte{1, 1}, make([]byte, 20)...)
	for _, frame := range [][]byte{{}, {1, 2, 3}, make([]byte, 16), overLength} {
		synctest.Test(t, func(t *testing.T) {
			mesh := rank.ChannelMesh(2)
			c := rank.NewComm(mesh[0], 0, 2)
			if err := cmp.Or(mesh[1].Send(0, frame), conformance.Blames(c.Close(), 1, "malformed")); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestUseAfterClose(t *testing.T) {
	conformance.Each(t, rank.InProcess(2), func(c *rank.Comm) error {
		if err := cmp.Or(c.Close(), c.Close()); err != nil {
			return err
		}
		if rank.AllReduce(c, rank.Sum, nil) == nil || c.Context().Err() == nil {
			return errors.New("a closed communicator works")
		}
		return nil
	})
}

func ExampleAllReduce() {
	var ranks sync.WaitGroup
	for _, c := range rank.InProcess(4) {
		ranks.Go(func() {
			share := []float64{float64(c.Rank() + 1)}
			err := cmp.Or(rank.AllReduce(c, rank.Sum, share), c.Close())
			if c.Rank() == 0 {
				fmt.Println(share, err)
			}
		})
	}
	ranks.Wait()
	// Output: [10] <nil>
}
