package graph

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/parsdp/parsdp/sdp/internal/text"
)

// blank is what may stand before the content of a line: an empty row of a
// spreadsheet is only separators, and joined files leave byte-order marks.
const blank = " \t\f\v,;\ufeff"

// content returns the current line without quotation marks and leading blanks.
func (in *reader) content() []byte {
	for i, c := range in.Line {
		if c == '"' {
			in.Line[i] = ' '
		}
	}
	return bytes.TrimLeft(in.Line, blank)
}

func isComment(s []byte) bool {
	return s[0] == '#' || s[0] == '%' || bytes.HasPrefix(s, []byte("//"))
}

// words splits s into words in lower case.
func words(s []byte) []string {
	return strings.FieldsFunc(strings.ToLower(string(s)), func(r rune) bool { return strings.ContainsRune(blank, r) })
}

// tag returns the letter that starts a line of a DIMACS file, or 0.
func tag(s []byte) byte {
	if letter := s[0] | 0x20; letter >= 'a' && letter <= 'z' && (len(s) == 1 || strings.IndexByte(" \t,;", s[1]) >= 0) {
		return letter
	}
	return 0
}

// next returns the next line that is neither empty nor a comment, or nil at the end.
func (in *reader) next() []byte {
	for in.Next() {
		if s := in.content(); len(s) > 0 && !isComment(s) {
			return s
		}
	}
	return nil
}

// anyFormat skips comments and titles up to the line that shows the format, and reads on from it.
func (in *reader) anyFormat() error {
	for titles := 0; in.Next(); {
		s := in.content()
		if len(s) == 0 {
			continue
		}
		switch w := words(s); {
		case s[0] == '%' && strings.TrimLeft(w[0], "%") == "matrixmarket" && len(w) > 1 && w[1] == "matrix":
			return in.matrixMarket(w[2:])
		case isComment(s), tag(s) == 'c':
		case tag(s) == 'p':
			return in.dimacs(w[1:])
		case in.fields.Split(s) != nil && startsNumber(s) || len(in.fields.Values) > 0:
			in.Unread()
			return in.plain()
		case tag(s) == 'e':
			return in.errorf("a DIMACS edge comes before the line \"p edge VERTICES EDGES\"")
		case len(w) <= 3 && len(w) > 1 && startsNumber([]byte(w[1])):
			return in.errorf("%w; if this line is a title and no edge, start it with #", text.NotNumber(s))
		default:
			if titles++; titles == 1 {
				in.warn(in.Number, "%s is taken as a title", text.Quote(s))
			}
		}
	}
	return in.errorAt(0, errNoGraph)
}

func startsNumber(s []byte) bool {
	_, length := text.Float(s)
	return length > 0
}

// edgeLines reads edges, one on each line, up to the end of the file.
func (in *reader) edgeLines() error {
	for s := in.next(); s != nil; s = in.next() {
		values, err := in.numbers(s)
		if err == nil && len(values) > 0 {
			err = in.add(values)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// plain reads a Gset file or an edge list, which differ in the first line.
func (in *reader) plain() error {
	values, err := in.numbers(in.next())
	if err != nil {
		return err
	}
	first, line := slices.Clone(values), in.Number
	if in.opt.Header == HeaderYes && len(first) > 2 {
		return in.errorf("the header is the numbers of vertices and edges, but this line has %d numbers", len(first))
	}
	if in.opt.Header == HeaderNo || len(first) > 2 {
		if err := in.add(first); err != nil {
			return err
		}
		return in.edgeLines()
	}
	if err := in.edgeLines(); err != nil {
		return err
	}
	if in.opt.Header == HeaderAuto && len(first) == 2 && in.columns != 3 {
		if isHeader, err := in.guessHeader(line, first[0], first[1]); err != nil {
			return err
		} else if !isHeader {
			e, err := in.parseEdge(line, first)
			in.edges = slices.Insert(in.edges, 0, e)
			return err
		}
	}
	if err := in.setSizes(line, first); err != nil {
		return err
	}
	return in.checkCount()
}

// guessHeader decides whether "n m" is the sizes of the unweighted edges that follow, or one more.
func (in *reader) guessHeader(line int, n, m float64) (bool, error) {
	top := 0.0
	for _, e := range in.edges {
		top = max(top, float64(e.U), float64(e.V))
	}
	switch found := len(in.edges); {
	case n < max(top, 1):
		return false, nil
	case m == float64(found):
		if found > 0 && m <= n {
			in.warn(line, "\"%v %v\" is taken as the numbers of vertices and edges; if it is an edge, use --header no", n, m)
		}
		return true, nil
	case m > top && m <= n*(n-1):
		return false, in.errorAt(line, fmt.Errorf("\"%v %v\" looks like the numbers of vertices and edges, but %d edges follow; if it is an edge, use --header no", n, m, found))
	}
	return false, nil
}

// dimacs reads on from the problem line, whose words after the p are given.
func (in *reader) dimacs(problem []string) error {
	if len(problem) > 0 && !startsNumber([]byte(problem[0])) {
		if kind := problem[0]; kind == "cnf" || kind == "wcnf" {
			return in.errorf("this DIMACS file holds a formula, not a graph")
		}
		problem = problem[1:]
	}
	sizes, err := in.numbers([]byte(strings.Join(problem, " ")))
	if err != nil {
		return err
	}
	if len(sizes) != 2 {
		return in.errorf("want \"p edge VERTICES EDGES\"")
	}
	if err := in.setSizes(in.Number, sizes); err != nil {
		return err
	}
	if err := in.dimacsEdges(); err != nil {
		return err
	}
	// Published files differ on whether an edge counts once or in both directions.
	if found := len(in.edges); found > 0 && (found == 2*in.promised || 2*found == in.promised) {
		in.warn(in.headerLine, "%d edges are announced and %d are listed; one of the two is taken to count both directions", in.promised, found)
		return nil
	}
	return in.checkCount()
}

func (in *reader) dimacsEdges() error {
	warned := false
	for s := in.next(); s != nil; s = in.next() {
		switch tag(s) {
		case 'c':
		case 'n':
			if !warned {
				in.warn(in.Number, "the values of vertices are ignored")
			}
			warned = true
		case 'e', 'a', 0:
			if tag(s) != 0 {
				s = bytes.TrimLeft(s[1:], blank)
			}
			values, err := in.numbers(s)
			if err == nil {
				err = in.add(values)
			}
			if err != nil {
				return err
			}
		default:
			return in.errorf("%s is not an edge, a vertex or a comment", text.Quote(s))
		}
	}
	return nil
}

// matrixMarket reads an adjacency matrix, given the layout, field and symmetry that its banner names.
func (in *reader) matrixMarket(kind []string) error {
	if len(kind) < 3 || kind[0] != "coordinate" ||
		!slices.Contains([]string{"real", "double", "integer", "pattern"}, kind[1]) || kind[2] != "general" && kind[2] != "symmetric" {
		return in.errorf("a graph is a coordinate matrix that is real, integer or pattern, and general or symmetric, not %s", text.Quote([]byte(strings.Join(kind, " "))))
	}
	if in.columns = 3; kind[1] == "pattern" {
		in.columns = 2
	}
	sizes, err := in.numbers(in.next())
	switch {
	case err != nil:
		return err
	case len(sizes) != 3:
		return in.errorf("want the numbers of rows, columns and entries")
	case sizes[0] != sizes[1]:
		return in.errorf("the matrix is %v by %v, and that of a graph is square", sizes[0], sizes[1])
	}
	if err := in.setSizes(in.Number, sizes[1:]); err != nil {
		return err
	}
	if err := in.edgeLines(); err != nil {
		return err
	}
	if err := in.checkCount(); err != nil {
		return err
	}
	in.edges = slices.DeleteFunc(in.edges, func(e listed) bool { return e.Weight == 0 })
	return nil
}
