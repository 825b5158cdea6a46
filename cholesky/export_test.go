package cholesky

import "github.com/parsdp/parsdp/rank"

func (d *Dense) UseSingle(pool *rank.Pool, single bool)  { d.useSingle(pool, single) }
func (d *Dense) MulVec(pool *rank.Pool, y, x []float64)  { d.mulVec(pool, y, x) }
func (d *Dense) SetProgress(progress func(done float64)) { d.progress = progress }
