//go:build mpi

package mpi

/*
#cgo !mpicc pkg-config: mpi
#include <mpi.h>
#include <stdlib.h>
#include <string.h>

// MPI's handles are macros of different types in each library, so they stay in C.

static int start(int *self, int *size) {
	int provided, err = MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
	if (!err) err = MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
	if (!err) err = MPI_Comm_rank(MPI_COMM_WORLD, self);
	if (!err) err = MPI_Comm_size(MPI_COMM_WORLD, size);
	return err;
}

// A slot is a buffer that MPI may hold between calls, which Go's memory cannot be.
typedef struct {
	MPI_Request request;
	int length;
	char data[];
} slot;

static char *slot_data(slot *s) { return s->data; }

static int slot_send(slot *s, int to) {
	return MPI_Isend(s->data, s->length, MPI_BYTE, to, 0, MPI_COMM_WORLD, &s->request);
}

static int slot_receive(slot *s, int from) {
	return MPI_Irecv(s->data, s->length, MPI_BYTE, from, 0, MPI_COMM_WORLD, &s->request);
}

static int slot_test(slot *s, int receiving, int *done) {
	MPI_Status status;
	int err = MPI_Test(&s->request, done, &status);
	if (!err && *done && receiving) err = MPI_Get_count(&status, MPI_BYTE, &s->length);
	return err;
}
*/
import "C"

import (
	"fmt"
	"unsafe"

	"github.com/parsdp/parsdp/rank"
)

func check(code C.int) error {
	if code == C.MPI_SUCCESS {
		return nil
	}
	var text [C.MPI_MAX_ERROR_STRING]C.char
	var length C.int
	C.MPI_Error_string(code, &text[0], &length)
	return fmt.Errorf("MPI: %s", C.GoStringN(&text[0], length))
}

func initialise() (self, size int, err error) {
	var r, n C.int
	err = check(C.start(&r, &n))
	return int(r), int(n), err
}

func finalise() error { return check(C.MPI_Finalize()) }

// slot carries one frame at a time to or from a peer.
type slot struct {
	c         *C.slot
	peer      int
	receiving bool
	done      chan error
}

func newSlot(peer int, receiving bool) *slot {
	return &slot{c: (*C.slot)(C.malloc(C.sizeof_slot + rank.MaxFrame)), peer: peer, receiving: receiving, done: make(chan error, 1)}
}

func (s *slot) free() { C.free(unsafe.Pointer(s.c)) }

func (s *slot) resize(length int) { s.c.length = C.int(length) }

func (s *slot) bytes() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(C.slot_data(s.c))), s.c.length)
}

func (s *slot) start() error {
	if s.receiving {
		return check(C.slot_receive(s.c, C.int(s.peer)))
	}
	return check(C.slot_send(s.c, C.int(s.peer)))
}

func (s *slot) test() (done bool, err error) {
	var flag, receiving C.int
	if s.receiving {
		receiving = 1
	}
	err = check(C.slot_test(s.c, receiving, &flag))
	return flag != 0, err
}
