package ipm

import (
	"io"

	"github.com/parsdp/parsdp/internal/archive"
	"github.com/parsdp/parsdp/schur"
)

// Save offers the state that list shows to the task's checkpoint.
func (t *Task) Save(list func(*archive.Archive)) error {
	if t.Checkpoint == nil {
		return nil
	}
	return t.Checkpoint(func(w io.Writer) error { return archive.Write(w, list) })
}

// List shows an archive what decides when the run ends.
func (p *Progress) List(a *archive.Archive) {
	a.Int(&p.iterations, &p.idle)
	a.Float(&p.best, &p.attempt, &p.target)
	a.Floats(p.records[:])
}

// ListSystem shows an archive what a Schur solver has learnt from the iterates so far.
func (*Task) ListSystem(a *archive.Archive, system *schur.System) {
	h := system.History()
	a.Int(&h.Climbed, &h.Steps)
	if a.Float(&h.Shift); a.Reading() && a.Err() == nil {
		system.SetHistory(h)
	}
}
