//go:build !openblas

package main

import (
	"context"
	"errors"
	"io"
)

var errNoOpenBLAS = errors.New("-kernels needs cgo and OpenBLAS: go run -tags openblas ./internal/bench -kernels")

func compareKernels(context.Context, settings, io.Writer) error { return errNoOpenBLAS }
