package checkpoint_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/parsdp/parsdp/internal/checkpoint"
	"github.com/parsdp/parsdp/rank"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func save(ctx context.Context, path, body string) error {
	return checkpoint.Save(ctx, path, func(w io.Writer) error {
		_, err := io.WriteString(w, body)
		return err
	})
}

func TestEveryDamageIsFound(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state")
	must(t, save(t.Context(), path, "the state"))
	good, err := os.ReadFile(path)
	must(t, err)
	damaged := [][]byte{append(slices.Clone(good), 0)}
	for k := range good {
		flipped := slices.Clone(good)
		flipped[k] ^= 1 << (k % 8)
		damaged = append(damaged, flipped, good[:k])
	}
	for _, file := range damaged {
		must(t, os.WriteFile(path, file, 0o666))
		if _, err := checkpoint.Open(t.Context(), path); err == nil {
			t.Fatalf("%q was accepted", file)
		}
	}
}

func TestACancelledSaveKeepsTheEarlierOne(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state")
	must(t, save(t.Context(), path, "earlier"))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := save(ctx, path, "later"); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
	r, err := checkpoint.Open(t.Context(), path)
	must(t, err)
	body, err := io.ReadAll(r)
	if must(t, errors.Join(err, r.Close())); string(body) != "earlier" {
		t.Errorf("the body is %q", body)
	}
}

func TestRelayReachesEveryRank(t *testing.T) {
	want := make([]byte, 5<<19)
	_, err := rand.NewChaCha8([32]byte{}).Read(want)
	must(t, err)
	var ranks sync.WaitGroup
	for k, comm := range rank.InProcess(3) {
		var source io.Reader
		if k == 0 {
			source = bytes.NewReader(want)
		}
		ranks.Go(func() {
			got, err := io.ReadAll(checkpoint.Relay(comm, source))
			if err = errors.Join(err, comm.Close()); err != nil || !bytes.Equal(got, want) {
				t.Errorf("rank %d read %d bytes, with the error %v", k, len(got), err)
			}
		})
	}
	ranks.Wait()
}
