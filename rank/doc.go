// Package rank decides who runs what: a pool of workers inside a process.
package rank
