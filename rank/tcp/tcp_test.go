package tcp

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/rank/internal/conformance"
)

var shared = Options{Secret: "the secret of the tests", Version: "v1"}

func listen(t *testing.T, opt Options) (*Listener, string) {
	t.Helper()
	l, err := Listen("127.0.0.1:0", opt)
	if err != nil {
		t.Fatal(err)
	}
	return l, l.Addr().String()
}

// background starts a rank and returns a function that waits for it.
func background(t *testing.T, start func() (*rank.Comm, error)) func() *rank.Comm {
	var (
		c    *rank.Comm
		err  error
		done sync.WaitGroup
	)
	done.Go(func() { c, err = start() })
	return func() *rank.Comm {
		t.Helper()
		if done.Wait(); err != nil {
			t.Fatal(err)
		}
		return c
	}
}

func accepting(t *testing.T, l *Listener, size int) func() *rank.Comm {
	return background(t, func() (*rank.Comm, error) { return l.Accept(t.Context(), size) })
}

func joining(t *testing.T, address string, self int, opt Options) func() *rank.Comm {
	return background(t, func() (*rank.Comm, error) { return Join(t.Context(), address, self, opt) })
}

func works(t *testing.T, comms ...*rank.Comm) {
	t.Helper()
	conformance.Each(t, comms, func(c *rank.Comm) error { return cmp.Or(rank.AllReduce(c, rank.Sum, nil), c.Close()) })
}

func mentions(t *testing.T, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("got error %v, want one with %q", err, word)
		}
	}
}

func TestConformance(t *testing.T) {
	conformance.Run(t, func(size int) (comms []*rank.Comm) {
		l, address := listen(t, shared)
		waits := []func() *rank.Comm{accepting(t, l, size)}
		for r := 1; r < size; r++ {
			waits = append(waits, joining(t, address, r*(r%2), shared)) // even ranks take any number
		}
		for r, wait := range waits {
			if comms = append(comms, wait()); r%2 == 1 && comms[r].Rank() != r {
				t.Errorf("asked for rank %d and got %d", r, comms[r].Rank())
			}
		}
		return comms
	})
}

func TestWorkerMayStartFirst(t *testing.T) {
	l, address := listen(t, Options{})
	worker := joining(t, address, 0, Options{})
	// Hang up on the first attempt, and refuse those that follow for a while.
	raw, err := l.port.Accept()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmp.Or(l.Close(), raw.Close()); err != nil {
		t.Fatal(err)
	}
	if l, err = Listen(address, Options{}); err != nil {
		t.Fatal(err)
	}
	works(t, accepting(t, l, 2)(), worker())
}

func dialRaw(t *testing.T, address string) net.Conn {
	t.Helper()
	raw, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = raw.Close() })
	return raw
}

func configFor(t *testing.T, secret string) *tls.Config {
	t.Helper()
	config, err := tlsConfig(secret)
	if err != nil {
		t.Fatal(err)
	}
	return config
}

func TestStrangersDoNotDisturbTheRun(t *testing.T) {
	opt, log := shared, ""
	opt.Refused = func(err error) { log += err.Error() + "\n" }
	l, address := listen(t, opt)
	leader := accepting(t, l, 2)

	garbage := dialRaw(t, address)
	_, _ = garbage.Write(bytes.Repeat([]byte("GET / HTTP/1.1\r\n"), 100))
	_, _ = io.Copy(io.Discard, garbage)
	_, err := Join(t.Context(), address, 0, Options{Secret: "wrong", Version: "v1"})
	mentions(t, err, "another secret")
	_, err = Join(t.Context(), address, 0, Options{Secret: shared.Secret, Version: "v2"})
	mentions(t, err, "version mismatch", `"v1"`, `"v2"`)
	_, err = Join(t.Context(), address, 2, shared)
	mentions(t, err, "rank 2 is not free")

	// Clients that do not check the server are still checked by it.
	for _, certificates := range [][]tls.Certificate{nil, configFor(t, "wrong").Certificates} {
		c := newConn(tls.Client, dialRaw(t, address), &tls.Config{InsecureSkipVerify: true, Certificates: certificates})
		_, err = c.ask(t.Context(), note{Version: shared.version()})
		mentions(t, err, "connection was lost")
	}
	oversized := tls.Client(dialRaw(t, address), configFor(t, shared.Secret))
	_, _ = oversized.Write([]byte{255, 255, 255, 255})
	_, _ = io.Copy(io.Discard, oversized)
	for range maxStrangers + 10 {
		dialRaw(t, address)
	}

	works(t, joining(t, address, 0, shared)(), leader())
	mentions(t, errors.New(log), "no rank or has another secret", "version mismatch", "exceeds the limit")
	if strings.Contains(log, shared.Secret) {
		t.Error("the secret is in the log")
	}
}

func TestOnlyLoopbackWithoutSecret(t *testing.T) {
	for address, allowed := range map[string]bool{
		"127.0.0.1:1": true, "[::1]:1": true, ":1": false, "0.0.0.0:1": false, "[::]:1": false, "192.0.2.1:1": false,
	} {
		if (Options{}.allow(address) == nil) != allowed || shared.allow(address) != nil {
			t.Errorf("%s: wrong verdict", address)
		}
	}
}

func TestStartUpErrors(t *testing.T) {
	_, err := Join(t.Context(), "127.0.0.1", 0, shared)
	mentions(t, err, "missing port")
	_, err = Listen("127.0.0.1:99999", shared)
	mentions(t, err, "invalid port")
	brief := Options{Wait: 10 * time.Millisecond}
	l, address := listen(t, brief)
	_, err = Join(t.Context(), address, 0, brief)
	mentions(t, err, address, "gave up after 10ms")
	_, err = l.Accept(t.Context(), 3)
	mentions(t, err, "0 of 2 workers", "gave up")
	l, _ = listen(t, shared)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err = l.Accept(ctx, 2); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after cancellation", err)
	}
}

// greet enrols as a rank by hand.
func greet(t *testing.T, address string, self int) *conn {
	t.Helper()
	c := newConn(tls.Client, dialRaw(t, address), configFor(t, shared.Secret))
	if err := c.tell(note{Version: shared.version(), Rank: self}); err != nil {
		t.Fatal(err)
	}
	return c
}

func TestLeavingTheLobbyFreesThePlace(t *testing.T) {
	l, address := listen(t, shared)
	leader := accepting(t, l, 3)
	c := greet(t, address, 1)
	if err := c.tls.CloseWrite(); err != nil {
		t.Fatal(err)
	}
	_, _ = io.Copy(io.Discard, c.tls) // until rank 0 has noticed
	one, two := joining(t, address, 1, shared), joining(t, address, 2, shared)
	works(t, leader(), one(), two())
}

func TestLeavingDuringStartUpIsNamed(t *testing.T) {
	l, address := listen(t, shared)
	var ranks sync.WaitGroup
	ranks.Go(func() {
		_, err := l.Accept(t.Context(), 3)
		mentions(t, err, "rank 2 failed")
	})
	ranks.Go(func() {
		_, err := Join(t.Context(), address, 1, shared)
		mentions(t, err, "rank 2 failed")
	})
	c := greet(t, address, 2)
	if _, err := c.hear(); err != nil {
		t.Error(err)
	}
	c.close()
	ranks.Wait()
}

func TestNobodyCallsALoopbackAddressFromAfar(t *testing.T) {
	near, far := netip.MustParseAddrPort("127.0.0.1:1"), netip.MustParseAddrPort("192.0.2.1:1")
	addresses := []netip.AddrPort{near, far, near, far}
	for a := range addresses {
		for b := range addresses {
			if ab := calls(addresses, a, b); ab && addresses[a] == far && addresses[b] == near || a != b && ab == calls(addresses, b, a) {
				t.Errorf("workers %d and %d", a, b)
			}
		}
	}
}
