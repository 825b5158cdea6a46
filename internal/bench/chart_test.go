package main

import (
	"slices"
	"testing"

	"github.com/parsdp/parsdp/internal/plot"
)

func TestSpeedUpsComeFromTheFirstTable(t *testing.T) {
	got := speedUps("text\n| problem | s | speed-up |\n|---|---|---|\n| a | 1 | 2.50 |\n| wrong | 1 | - |\n| b | 3 | 7.04 |\n\n| c | 1 | 9 |\n")
	if want := []plot.Bar{{Name: "b", Caption: "7.0×", Length: 7.04}, {Name: "a", Caption: "2.5×", Length: 2.5}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
