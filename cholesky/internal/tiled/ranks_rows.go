package tiled

import (
	"sync"

	"github.com/parsdp/parsdp/rank"
)

// endOfRows follows the last rows that a rank sends.
const endOfRows = -1

// Mail carries rows from the ranks that compute them to the owners of their
// tiles. Each direction between two ranks is a group of its own, whose rank 0
// sends, so that rows are taken in while others are computed and none piles up.
type Mail struct {
	out []outbox
	in  []*rank.Comm
}

type outbox struct {
	sync.Mutex
	comm   *rank.Comm
	packed []float64
}

// NewMail is called by all ranks together. It returns nil for one rank.
func NewMail(comm *rank.Comm) *Mail {
	self, size := comm.Rank(), comm.Size()
	if size == 1 {
		return nil
	}
	m := &Mail{out: make([]outbox, size), in: make([]*rank.Comm, size)}
	for r := range size { // Sub fails only for a list that is not a group of the caller's
		if r < self {
			m.in[r], _ = comm.Sub([]int{r, self})
		}
		if r != self {
			m.out[r].comm, _ = comm.Sub([]int{self, r})
		}
		if r > self {
			m.in[r], _ = comm.Sub([]int{r, self})
		}
	}
	return m
}

// eachPiece visits the pieces of rows [row, row+8) that lie in the tiles of rank
// r, as a tile column and a range of the panel.
func (a *layout) eachPiece(r, row int, visit func(j, lo, hi int)) {
	for j := 0; j*a.side <= row; j++ {
		if !a.spread() || a.owner(row/a.side, j) == r {
			visit(j, 8*j*a.side, 8*min((j+1)*a.side, row+8))
		}
	}
}

// SendRows sends the other ranks their pieces of the argument of SetRows.
func (a *layout) SendRows(m *Mail, row int, panel []float64) {
	for _, r := range a.inRow(row / a.side) {
		if r == a.self {
			continue
		}
		box := &m.out[r]
		box.Lock()
		box.packed = box.packed[:0]
		a.eachPiece(r, row, func(_, lo, hi int) { box.packed = append(box.packed, panel[lo:hi]...) })
		if len(box.packed) > 0 {
			_ = rank.Send(box.comm, 1, []float64{float64(row)})
			_ = rank.Send(box.comm, 1, box.packed)
		}
		box.Unlock()
	}
}

// ReceiveRows calls send, and returns when all that the ranks sent meanwhile is stored.
func (a *Matrix[T]) ReceiveRows(m *Mail, send func()) {
	var receivers sync.WaitGroup
	for _, from := range m.in {
		if from != nil {
			receivers.Go(func() { a.receiveFrom(from) })
		}
	}
	send()
	for r := range m.out {
		if r != a.self {
			_ = rank.Send(m.out[r].comm, 1, []float64{endOfRows})
		}
	}
	receivers.Wait()
}

func (a *Matrix[T]) receiveFrom(from *rank.Comm) {
	var packed []float64
	for {
		header, err := rank.Receive(from, 0, []float64{0})
		if err != nil || header[0] == endOfRows {
			return
		}
		row, length := int(header[0]), 0
		a.eachPiece(a.self, row, func(_, lo, hi int) { length += hi - lo })
		if len(packed) < length {
			packed = make([]float64, length+8*a.side)
		}
		rest, err := rank.Receive(from, 0, packed[:length])
		if err != nil {
			return
		}
		a.eachPiece(a.self, row, func(j, lo, hi int) {
			a.setPiece(row, j, rest[:hi-lo])
			rest = rest[hi-lo:]
		})
	}
}
