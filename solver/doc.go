// Package solver solves semidefinite programs and checks their solutions.
//
// The notation is that of package sdp. The package never prints and changes no
// process-wide state, so any number of solves may run at once. A run gives the
// same bits on any number of threads.
package solver
