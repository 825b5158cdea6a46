// Package simd has the assembly kernels, each with a plain Go twin.
//
// The family of kernels is chosen at start-up from what the processor reports.
// The environment variable PARSDP_SIMD (avx512, avx2, neon or generic) forces a
// family, and the build tag noasm leaves only the twins.
//
// A line is 64 bytes: 8 float64 or 16 float32 values. A panel is a matrix one
// line high, stored column by column, so that each column is one line.
//
// Kernels panic if a slice is too short for the stated sizes. They trust the
// values in index lists and tile heights.
package simd

//go:generate go run -C internal/gen . -out ../../kernels_amd64.s -stubs ../../kernels_amd64.go -pkg simd
//go:generate go run -C internal/gen ./neon -out ../../kernels_arm64
