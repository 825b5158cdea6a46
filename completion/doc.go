// Package completion exploits chordal sparsity in semidefinite programs.
//
// The aggregate pattern of a block is the set of places where C or some A_i is
// nonzero. Only those elements of X enter the problem. On a chordal extension
// of the pattern, they can be completed to a positive semidefinite matrix
// exactly when the submatrix of every maximal clique is positive semidefinite.
//
// A [Tree] holds those cliques and works with matrices on their pattern. A
// [Conversion] rewrites a problem with one block for each clique. The notation
// is that of package sdp.
package completion
