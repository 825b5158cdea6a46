package main

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/parsdp/parsdp/internal/plot"
)

// speedUps reads the rows of the first Markdown table whose last column is the speed-up, best first.
func speedUps(markdown string) (bars []plot.Bar) {
	_, rows, _ := strings.Cut(markdown, "| speed-up |\n")
	for line := range strings.Lines(rows) {
		cells := strings.Split(line, "|")
		if len(cells) < 4 {
			break
		}
		last := strings.TrimSpace(cells[len(cells)-2])
		if ratio, err := strconv.ParseFloat(last, 64); err == nil {
			bars = append(bars, plot.Bar{Name: strings.TrimSpace(cells[1]), Caption: fmt.Sprintf("%.1f×", ratio), Length: ratio})
		}
	}
	slices.SortStableFunc(bars, func(a, b plot.Bar) int { return cmp.Compare(b.Length, a.Length) })
	return bars
}

// drawChart draws the speed-ups in a file that holds a table of this program.
func drawChart(picture, table string) error {
	format, err := plot.FormatOf(picture)
	if err != nil {
		return fmt.Errorf("-chart: %w", err)
	}
	text, err := os.ReadFile(table)
	if err != nil {
		return err
	}
	bars := speedUps(string(text))
	if len(bars) == 0 {
		return fmt.Errorf("%s has no table of speed-ups", table)
	}
	var out bytes.Buffer
	figure := plot.Figure{Title: "Speed-up of parsdp", Subtitle: "over the fastest right peer on each problem", Panels: []plot.Panel{plot.Bars{Bars: bars}}}
	if err := figure.Write(&out, format); err != nil {
		return err
	}
	return os.WriteFile(picture, out.Bytes(), 0o666)
}
