package cli

import (
	"fmt"
	"io"
	"os"

	"github.com/parsdp/parsdp/internal/atomicfile"
	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/sdp/sdpa"
)

// checkOutput fails if path cannot be written or is the file source, so that
// the work is not done in vain. No path is standard output.
func checkOutput(path, source string) error {
	if path == "" || path == standardStream {
		return nil
	}
	if existing, err := os.Stat(path); err == nil && existing.Mode().IsRegular() {
		read, err := os.Stat(source)
		if source == standardStream {
			read, err = os.Stdin.Stat()
		}
		if err == nil && os.SameFile(existing, read) {
			return badUsage("%s is the input; writing to it would lose it", path)
		}
	}
	f, err := atomicfile.Create(path)
	if err == nil {
		f.Abort()
	}
	return err
}

// writeOutput writes a file whole or not at all. No path is standard output.
func writeOutput(path string, write func(io.Writer) error) error {
	if path == "" || path == standardStream {
		return write(os.Stdout)
	}
	f, err := atomicfile.Create(path)
	if err != nil {
		return err
	}
	defer f.Abort()
	if err := write(f); err != nil {
		return err
	}
	return f.Commit()
}

// writeProblem writes p in sparse SDPA format, after the comment if there is one.
func writeProblem(path, comment string, p *sdp.Problem) error {
	return writeOutput(path, func(w io.Writer) error {
		if comment != "" {
			if _, err := fmt.Fprintln(w, "*", comment); err != nil {
				return err
			}
		}
		return sdpa.Write(w, p)
	})
}

func writeSolution(path string, sol *sdp.Solution) error {
	return writeOutput(path, func(w io.Writer) error { return sdpa.WriteSolution(w, sol) })
}
