// Package mpi runs the ranks of a run on an MPI library, and so on whatever
// interconnect that drives. It needs cgo and the build tag mpi:
//
//	go build -tags mpi
//
// The flags come from pkg-config's package "mpi", which Debian points at the
// installed Open MPI or MPICH. Where there is none, add the tag mpicc and let
// the library's own compiler supply them:
//
//	CC=mpicc go build -tags mpi,mpicc
//
// MPI only carries frames. Collectives and heartbeats are those of package
// rank, so results have the same bits as on the other transports and a stopped
// rank is noticed as soon. When a rank dies, most launchers end the others
// before they can react. After a failure MPI is not finalised, since that would
// wait for the lost rank; the process should exit with a nonzero status, upon
// which the launcher ends the job.
package mpi

// Options configures Join.
type Options struct {
	// Version names the build of the program. Ranks must agree on it.
	Version string
}
