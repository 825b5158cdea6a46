package tcp

import (
	"bufio"
	"net"
	"sync"
)

// batchBytes is how much goes through one system call. TLS by itself makes a
// call for each record of 16 KiB.
const batchBytes = 256 << 10

// batched is a connection under TLS that joins its records.
type batched struct {
	net.Conn
	in *bufio.Reader // nil until the peer is trusted, so that strangers cost no memory

	mu      sync.Mutex // TLS may write an alert while it reads
	holding bool
	held    []byte
}

func (b *batched) Read(p []byte) (int, error) {
	if b.in == nil {
		return b.Conn.Read(p)
	}
	return b.in.Read(p)
}

func (b *batched) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.holding {
		return b.Conn.Write(p)
	}
	b.held = append(b.held, p...)
	return len(p), nil
}

// together sends all that write writes in one call.
func (b *batched) together(write func() error) error {
	b.mu.Lock()
	b.holding = true
	b.mu.Unlock()
	err := write()
	b.mu.Lock()
	defer b.mu.Unlock()
	if err == nil {
		_, err = b.Conn.Write(b.held)
	}
	b.holding, b.held = false, b.held[:0]
	return err
}
