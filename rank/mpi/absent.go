//go:build !mpi

package mpi

import (
	"errors"

	"github.com/parsdp/parsdp/rank"
)

// Available reports whether the program was built with the tag mpi.
const Available = false

// Join initialises MPI and returns this process's rank in MPI_COMM_WORLD. It
// fails unless Available.
func Join(Options) (*rank.Comm, error) {
	return nil, errors.New("this program was built without the tag mpi")
}
