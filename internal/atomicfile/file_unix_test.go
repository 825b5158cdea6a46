//go:build linux || darwin

package atomicfile

import (
	"io"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
)

func TestLinksAndPermissionsSurvive(t *testing.T) {
	dir := t.TempDir()
	link, target := filepath.Join(dir, "link"), filepath.Join(dir, "target")
	check(t, os.Symlink("target", link))
	check(t, start(t, link, "first").Commit())
	expect(t, target, "first", 2)

	check(t, os.Chmod(target, 0o662))
	check(t, start(t, link, "second").Commit())
	expect(t, target, "second", 2)
	if info, err := os.Stat(target); err != nil || info.Mode().Perm() != 0o662 {
		t.Errorf("got %v, %v", info, err)
	}
}

// A limit on the size of files stands in for a full disk.
func TestFailedWriteKeepsTheOldFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	check(t, start(t, path, "old").Commit())
	f := start(t, path, "new")

	var limit syscall.Rlimit
	check(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1 << 20, Max: limit.Max}))
	_, err := f.Write(make([]byte, 2<<20))
	check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit))

	if err == nil || f.Commit() == nil {
		t.Error("a failed write is committed")
	}
	expect(t, path, "old", 1)
}

func TestPipeIsWrittenInPlace(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	check(t, syscall.Mkfifo(path, 0o600))
	f, err := Create(path) // must not wait for a reader
	check(t, err)
	r, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	check(t, err)
	_, err = io.WriteString(f, "data")
	check(t, err)
	check(t, f.Commit())
	if data, err := io.ReadAll(r); err != nil || string(data) != "data" {
		t.Errorf("got %q, %v", data, err)
	}
	check(t, r.Close())
}

func TestOpenDescriptorsAreNotReplaced(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log")
	log, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	check(t, err)
	check(t, start(t, "/dev/fd/"+strconv.Itoa(int(log.Fd())), "one ").Commit())

	stderr := os.Stderr
	defer func() { os.Stderr = stderr }()
	os.Stderr = log
	check(t, start(t, path, "two ").Commit())

	_, err = log.WriteString("three")
	check(t, err)
	check(t, log.Close())
	expect(t, path, "one two three", 1)
}
