//go:build mpi

package mpi

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/rank/internal/conformance"
)

const scenarioVariable = "PARSDP_TEST_SCENARIO"

// TestMain makes the test binary a rank when mpirun starts it.
func TestMain(m *testing.M) {
	scenario := os.Getenv(scenarioVariable)
	if scenario == "" {
		os.Exit(m.Run())
	}
	if err := play(scenario); err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
}

func play(scenario string) error {
	version := "v1"
	if scenario == "version" {
		version = strconv.Itoa(os.Getpid())
	}
	c, err := Join(Options{Version: version})
	switch {
	case err != nil && scenario == "abort": // the abort overtook the end of Join
		err = conformance.Blames(err, 2, "broken")
	case err != nil:
	case scenario == "conformance":
		err = cmp.Or(conformance.Check(c), c.Close())
	case scenario == "abort":
		err = conformance.CheckAbort(c)
	case scenario == "stop":
		if c.Rank() == 1 {
			err = syscall.Kill(os.Getpid(), syscall.SIGSTOP)
			time.Sleep(time.Minute)
		}
		err = cmp.Or(err, rank.AllReduce(c, rank.Sum, nil), c.Close())
	}
	if err == nil {
		fmt.Println("passed")
	}
	if scenario == "abort" {
		time.Sleep(time.Second) // the first exit without MPI_Finalize ends the others
	}
	return err
}

func mpirun(t *testing.T, size int, scenario string) (string, error) {
	if _, err := exec.LookPath("mpirun"); err != nil {
		t.Skip("mpirun is not installed")
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "mpirun", "-n", strconv.Itoa(size), os.Args[0])
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.Env = append(os.Environ(), scenarioVariable+"="+scenario, "OMPI_MCA_btl=self,vader",
		"OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1", "OMPI_MCA_rmaps_base_oversubscribe=1")
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func TestConformance(t *testing.T) {
	for _, size := range []int{1, 2, 3, 4, 6} {
		if out, err := mpirun(t, size, "conformance"); err != nil || strings.Count(out, "passed") != size {
			t.Errorf("%d ranks: %v\n%s", size, err, out)
		}
	}
	if out, _ := mpirun(t, 3, "abort"); strings.Count(out, "passed") != 3 {
		t.Error(out)
	}
}

func TestVersionMismatch(t *testing.T) {
	if out, err := mpirun(t, 2, "version"); err == nil || !strings.Contains(out, "rank 1 failed: version mismatch") {
		t.Errorf("%v\n%s", err, out)
	}
}

func TestStoppedRank(t *testing.T) {
	if testing.Short() {
		t.Skip("waits 20 seconds")
	}
	if out, err := mpirun(t, 3, "stop"); err == nil || !strings.Contains(out, "rank 1 failed") {
		t.Errorf("%v\n%s", err, out)
	}
}
