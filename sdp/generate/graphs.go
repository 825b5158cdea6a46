package generate

import (
	"cmp"

	"github.com/parsdp/parsdp/sdp/graph"
	"github.com/parsdp/parsdp/sdp/internal/model"
)

// GraphOptions adjusts a generated graph. The zero value gives unit weights
// and the natural numbering.
type GraphOptions struct {
	Seed    uint64
	Signed  bool // each weight is +1 or −1 at random
	Shuffle bool // the same graph, with its vertices numbered at random
}

// RandomGraph returns a graph drawn uniformly from those with these numbers
// of vertices and edges, and no loops or parallel edges.
func RandomGraph(vertices, edges int, opt GraphOptions) (*graph.Graph, error) {
	if err := cmp.Or(
		checkAtLeast("the number of vertices", vertices, 1),
		checkRange("the number of edges", edges, 0, triangle(vertices-1)),
	); err != nil {
		return nil, err
	}
	random := newSource(opt.Seed, graphStream)
	g := &graph.Graph{Vertices: vertices, Edges: make([]graph.Edge, edges)}
	for k, at := range random.positions(vertices-1, edges) {
		g.Edges[k] = graph.Edge{U: at[0], V: at[1] + 1, Weight: 1}
	}
	opt.apply(g, random)
	return g, nil
}

// Lattice returns the grid of rows × cols vertices, numbered column by column.
func Lattice(rows, cols int, opt GraphOptions) (*graph.Graph, error) {
	return grid(rows, cols, false, opt)
}

// Torus returns the Lattice with its opposite sides joined. A side of one or
// two vertices gains no edge.
func Torus(rows, cols int, opt GraphOptions) (*graph.Graph, error) {
	return grid(rows, cols, true, opt)
}

func grid(rows, cols int, wrap bool, opt GraphOptions) (*graph.Graph, error) {
	if err := cmp.Or(
		checkAtLeast("the number of rows", rows, 1),
		checkAtLeast("the number of columns", cols, 1),
		model.CheckSize(2*float64(rows)*float64(cols)),
	); err != nil {
		return nil, err
	}
	g := &graph.Graph{Vertices: rows * cols}
	for v := range g.Vertices {
		i, j := v%rows, v/rows
		if i+1 < rows || wrap && rows > 2 {
			g.Edges = append(g.Edges, graph.Edge{U: v, V: j*rows + (i+1)%rows, Weight: 1})
		}
		if j+1 < cols || wrap && cols > 2 {
			g.Edges = append(g.Edges, graph.Edge{U: v, V: (j+1)%cols*rows + i, Weight: 1})
		}
	}
	opt.apply(g, newSource(opt.Seed, graphStream))
	return g, nil
}

func (opt GraphOptions) apply(g *graph.Graph, random source) {
	if opt.Signed {
		for k := range g.Edges {
			g.Edges[k].Weight = float64(2*random.IntN(2) - 1)
		}
	}
	if opt.Shuffle {
		number := random.Perm(g.Vertices)
		for k, e := range g.Edges {
			g.Edges[k].U, g.Edges[k].V = number[e.U], number[e.V]
		}
	}
}
