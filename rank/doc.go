// Package rank decides who runs what: a [Pool] of workers inside a process,
// and a [Comm] that joins processes. The nil value of each is the serial case,
// so a method is written once, for many workers and many ranks.
//
// # Workers
//
// A pool runs loops. How a loop is cut into tasks never depends on the number
// of workers, so results have the same bits on any machine size. On several
// NUMA nodes, give each piece of data an owner, [Place] it there and run its
// tasks with [Pool.ForOwned].
//
// # Ranks
//
// The processes of a run are its ranks, numbered from 0. [InProcess] makes
// ranks out of goroutines, and the packages tcp and mpi below this one join
// real processes. All three behave alike, since everything but the moving of
// frames is written here, over [Transport].
//
// Messages from one rank to another in one group arrive in the order sent.
// [Send] returns as soon as the message is copied, and the receiver takes it
// in while it computes. Only [Window] bytes may be unreceived; beyond that Send
// waits for the receiver. So where two ranks both send much before they
// receive, use [Post], which never waits and borrows the data instead.
//
// Every member of a group must call its collectives ([Broadcast], [Reduce],
// [AllReduce], [Gather], [AllGather]) in the same order. They never
// deadlock on size and do not mix with messages of Send or of other groups.
// The order of a reduction depends on the size of the group alone.
//
// # Faults
//
// A run fails as a whole. When a rank calls [Comm.Abort], dies, or is silent
// for 20 seconds, every call on every rank returns a [*PeerError] that names
// it, and [Comm.Context] is cancelled with that cause. Heartbeats come from
// goroutines of their own, so a long computation is not silence. A rank's life
// is therefore:
//
//	err := work(comm, pool.WithContext(comm.Context()))
//	if err != nil {
//		comm.Abort(err)
//	}
//	err = comm.Close() // the run's first failure, if any
//
// A decision that not every rank would reach by itself, such as stopping for a
// time limit or a signal, must be made by one rank and broadcast.
package rank
