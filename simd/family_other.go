//go:build !amd64 || noasm

package simd

func nativeFamilies() []*family { return nil }
