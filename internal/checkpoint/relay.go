package checkpoint

import (
	"errors"
	"io"

	"github.com/parsdp/parsdp/rank"
)

// relayChunk is large enough to hide a message's latency, and small beside any state worth saving.
const relayChunk = 1 << 20

// Relay returns, on every rank, a reader of what source holds on rank 0.
// Reading is collective: all ranks must read the same bytes at the same point.
func Relay(comm *rank.Comm, source io.Reader) io.Reader {
	if comm.Size() == 1 {
		return source
	}
	return &relay{comm: comm, source: source}
}

type relay struct {
	comm   *rank.Comm
	source io.Reader
	unread []byte
	err    error
}

func (r *relay) Read(b []byte) (int, error) {
	if len(r.unread) == 0 && r.err == nil {
		r.unread, r.err = r.next()
	}
	if r.err != nil {
		return 0, r.err
	}
	n := copy(b, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

// next passes one chunk on. An empty one marks the end.
func (r *relay) next() (chunk []byte, err error) {
	if r.comm.Rank() == 0 {
		chunk = make([]byte, relayChunk)
		n, err := io.ReadFull(r.source, chunk)
		if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
			r.comm.Abort(err)
			return nil, err
		}
		chunk = chunk[:n]
	}
	if chunk, err = rank.Broadcast(r.comm, 0, chunk); err == nil && len(chunk) == 0 {
		err = io.EOF
	}
	return chunk, err
}
