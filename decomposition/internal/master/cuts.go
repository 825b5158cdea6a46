package master

import (
	"slices"

	"github.com/parsdp/parsdp/cholesky"
	"github.com/parsdp/parsdp/internal/dense"
)

// user is a term that has a row, and the row's place in it.
type user struct{ term, at int }

func usersOf(rows int, terms []Term) [][]user {
	users := make([][]user, rows)
	for k, t := range terms {
		for at, row := range t.Rows {
			users[row] = append(users[row], user{k, at})
		}
	}
	return users
}

// link is the rows that a term shares with itself or an earlier one, by their places in each.
type link struct {
	term, other int
	at, otherAt []int32
}

// findLinks returns all links, sorted by term and then by other.
func findLinks(terms []Term, users [][]user) (links []link) {
	for k, t := range terms {
		own, index := []link{{term: k, other: k}}, map[int]int{k: 0}
		for at, row := range t.Rows {
			for _, u := range users[row] {
				if u.term > k {
					break
				}
				if _, seen := index[u.term]; !seen {
					index[u.term], own = len(own), append(own, link{term: k, other: u.term})
				}
				l := &own[index[u.term]]
				l.at, l.otherAt = append(l.at, int32(at)), append(l.otherAt, int32(u.at))
			}
		}
		slices.SortFunc(own, func(a, b link) int { return a.other - b.other })
		links = append(links, own...)
	}
	return links
}

// cutSystem has one unknown for each cut, which suits terms with many rows and
// few neighbours: G'G has a dense block only for each link. The pivots' weights
// are eliminated through E, and their rows become those of the identity.
type cutSystem struct {
	*problem
	pivots   []int
	grams    []dense.Matrix // G'G/u of each link
	first    []int          // link of each term, then their number
	pattern  cholesky.Pattern
	entries  []float64
	cholesky *cholesky.Sparse
}

func newCutSystem(p *problem) (*cutSystem, error) {
	s := &cutSystem{problem: p, grams: make([]dense.Matrix, len(p.links)), first: make([]int, len(p.Terms)+1), pattern: cholesky.Pattern{Start: []int{0}}}
	scratch := make([][2][]float64, p.pool.Size())
	p.pool.For(len(p.links), p.work, func(worker, i int) { s.grams[i] = s.gram(&p.links[i], &scratch[worker]) })
	for i, l := range p.links {
		s.first[l.term+1] = i + 1
	}
	for k := range p.Terms {
		for row := p.start[k]; row < p.start[k+1]; row++ {
			for _, l := range p.links[s.first[k]:s.first[k+1]] {
				for col := p.start[l.other]; col < min(p.start[l.other+1], row+1); col++ {
					s.pattern.Index = append(s.pattern.Index, int32(col))
				}
			}
			s.pattern.Start = append(s.pattern.Start, len(s.pattern.Index))
		}
	}
	sym, err := cholesky.Analyze(p.pool, s.pattern, cholesky.AnalyzeOptions{Ordering: cholesky.OrderMinimumDegree})
	if err != nil {
		return nil, err
	}
	s.entries, s.cholesky = make([]float64, len(s.pattern.Index)), cholesky.NewSparse(sym)
	return s, nil
}

func (s *cutSystem) gram(l *link, scratch *[2][]float64) dense.Matrix {
	gather := func(cuts []Cut, places []int32, buffer *[]float64) dense.Matrix {
		*buffer = slices.Grow((*buffer)[:0], len(cuts)*len(places))
		for _, c := range cuts {
			if len(places) == len(c.Slope) {
				*buffer = append(*buffer, c.Slope...)
				continue
			}
			for _, at := range places {
				*buffer = append(*buffer, c.Slope[at])
			}
		}
		return dense.View(len(cuts), len(places), *buffer)
	}
	a := gather(s.Terms[l.term].Cuts, l.at, &scratch[0])
	b := a
	if l.other != l.term {
		b = gather(s.Terms[l.other].Cuts, l.otherAt, &scratch[1])
	}
	gram := dense.New(a.Rows, b.Rows)
	dense.Gemm(nil, dense.NoTrans, dense.Trans, 1/s.u, a, b, 0, gram)
	return gram
}

func (s *cutSystem) factor(d []float64, pivots []int) error {
	s.pivots = pivots
	s.each(func(t *Term, k int) {
		for i := range t.Cuts {
			s.fillRow(k, i, s.of(d, k))
		}
	}, s.pool)
	_, err := s.cholesky.FactorRegularized(s.pool, s.entries, pivotFloor)
	return err
}

// fillRow sets the row of cut i of term k. Each cut stands for itself less its term's pivot.
func (s *cutSystem) fillRow(k, i int, d []float64) {
	row, pivot := s.entries[s.pattern.Start[s.start[k]+i]:s.pattern.Start[s.start[k]+i+1]], s.pivots[k]
	if i == pivot {
		clear(row)
		row[len(row)-1] = 1
		return
	}
	rest := row
	for n := s.first[k]; n < s.first[k+1]; n++ {
		gram, otherPivot := s.grams[n], s.pivots[s.links[n].other]
		product := func(j int) float64 {
			if pivot < 0 {
				return gram.At(i, j)
			}
			return gram.At(i, j) - gram.At(pivot, j)
		}
		level, width := 0.0, min(gram.Cols, len(rest))
		if otherPivot >= 0 {
			level = product(otherPivot)
		}
		for j := range width {
			if rest[j] = product(j) - level; s.links[n].other == k && pivot >= 0 && j != pivot {
				rest[j] += d[pivot]
			}
		}
		rest = rest[width:]
	}
	row[len(row)-1] += d[i]
}

func (s *cutSystem) solve(r []float64) {
	s.cholesky.Solve(s.pool, r)
	s.balance(r, s.pivots)
}
