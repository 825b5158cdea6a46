package main

import (
	"fmt"
	"strings"
)

// precision describes an element type.
type precision struct {
	bytes         int
	suffix        string // of Go's scalar instructions
	scalar, lanes string // in Arm's notation
	sizeBit       uint32 // of a vector instruction
}

var (
	double = precision{8, "D", "d", "2d", 1 << 22}
	single = precision{4, "S", "s", "4s", 0}
)

// reg is a general register, and vec a vector register of 16 bytes.
type (
	reg int
	vec uint32
)

func (r reg) String() string { return fmt.Sprint("R", int(r)) }
func (v vec) String() string { return fmt.Sprint("F", uint32(v)) }

const (
	vecBytes = 16
	// platformReg belongs to the operating system, and those from firstReserved on to Go.
	platformReg, firstReserved reg = 18, 27
)

// files is the text of the assembly file and of its Go declarations.
type files struct{ code, stubs []byte }

// assembler writes one function at a time.
type assembler struct {
	*files
	precision
	offsets map[string]int // of the arguments
	free    reg
	labels  int
}

func (a *assembler) op(format string, args ...any) {
	a.code = fmt.Appendf(a.code, "\t"+format+"\n", args...)
}

// function starts a function with frame bytes of stack. Each parameter has its
// own type, in which T stands for the element. The result is float64 or empty.
func (a *assembler) function(name, parameters, result string, frame int) {
	parameters = strings.ReplaceAll(parameters, "T", fmt.Sprint("float", 8*a.bytes))
	a.offsets, a.free, a.labels = map[string]int{}, 0, 0
	end := 0
	for p := range strings.SplitSeq(parameters, ", ") {
		name, kind, _ := strings.Cut(p, " ")
		size, align := 8, 8
		switch {
		case strings.HasPrefix(kind, "[]"):
			size = 24
		case kind == "float32":
			size, align = 4, 4
		case kind == "bool":
			size, align = 1, 1
		}
		end = (end + align - 1) / align * align
		a.offsets[name], end = end, end+size
	}
	if result != "" {
		a.offsets["ret"], end, result = end, end+8, " "+result
	}
	a.stubs = fmt.Appendf(a.stubs, "\n//go:noescape\nfunc %s(%s)%s\n", name, parameters, result)
	a.code = fmt.Appendf(a.code, "\nTEXT ·%s(SB), NOSPLIT, $%d-%d\n", name, frame, end)
}

func (a *assembler) register() reg {
	if a.free == platformReg {
		a.free++
	}
	if a.free == firstReserved {
		panic("out of registers")
	}
	a.free++
	return a.free - 1
}

func (a *assembler) argument(name, part string, offset int) reg {
	r := a.register()
	a.op("MOVD %s%s+%d(FP), %v", name, part, a.offsets[name]+offset, r)
	return r
}

func (a *assembler) word(name string) reg   { return a.argument(name, "", 0) }
func (a *assembler) base(name string) reg   { return a.argument(name, "_base", 0) }
func (a *assembler) length(name string) reg { return a.argument(name, "_len", 8) }

func (a *assembler) float(name string, v vec) {
	a.op("FMOV%s %s+%d(FP), %v", a.suffix, name, a.offsets[name], v)
}

func (a *assembler) label() string {
	a.labels++
	return fmt.Sprint("l", a.labels)
}

func (a *assembler) place(label string) { a.code = fmt.Appendf(a.code, "%s:\n", label) }

// repeat runs body, and takes step off n, while n is at least step.
func (a *assembler) repeat(n reg, step int, body func()) {
	top, test := a.label(), a.label()
	a.op("B %s", test)
	a.place(top)
	body()
	a.op("SUB $%d, %v", step, n)
	a.place(test)
	a.op("CMP $%d, %v", step, n)
	a.op("BGE %s", top)
}

// unlessZero runs body if r is not zero.
func (a *assembler) unlessZero(r reg, body func()) {
	skip := a.label()
	a.op("CBZ %v, %s", r, skip)
	body()
	a.place(skip)
}

func (a *assembler) advance(bytes int, pointers ...reg) {
	for _, p := range pointers {
		a.op("ADD $%d, %v", bytes, p)
	}
}

// span is a number of adjacent elements: one, or enough to fill an even number of vectors.
type span int

const one span = 1

func (a *assembler) vectors(s span) vec { return vec(max(1, int(s)*a.bytes/vecBytes)) }

// load fills the vectors from first on. A single element clears the other lanes.
func (a *assembler) load(s span, from reg, offset int, first vec) {
	if s == one {
		a.op("FMOV%s %d(%v), %v", a.suffix, offset, from, first)
	}
	for k := vec(0); k+1 < a.vectors(s); k += 2 {
		a.op("FLDPQ %d(%v), (%v, %v)", offset+int(k)*vecBytes, from, first+k, first+k+1)
	}
}

func (a *assembler) store(s span, first vec, to reg, offset int) {
	if s == one {
		a.op("FMOV%s %v, %d(%v)", a.suffix, first, offset, to)
	}
	for k := vec(0); k+1 < a.vectors(s); k += 2 {
		a.op("FSTPQ (%v, %v), %d(%v)", first+k, first+k+1, offset+int(k)*vecBytes, to)
	}
}

func (a *assembler) zero(first, count vec) {
	for v := first; v < first+count; v++ {
		a.op("VEOR V%d.B16, V%[1]d.B16, V%[1]d.B16", uint32(v))
	}
}

// instruction is a vector instruction with three registers. Go's assembler lacks most of them.
type instruction struct {
	name      string
	bits      uint32 // for four float32 lanes and registers 0
	byElement bool   // the last operand is lane 0 of its register
}

var (
	fadd   = instruction{"fadd", 0x4e20d400, false}
	fmla   = instruction{"fmla", 0x4e20cc00, false}
	fmlaBy = instruction{"fmla", 0x4f801000, true}
	fmlsBy = instruction{"fmls", 0x4f805000, true}
	fmulBy = instruction{"fmul", 0x4f809000, true}
)

// each applies an instruction to count vectors from d, n and m on; by element, m stays.
func (a *assembler) each(count vec, in instruction, d, n, m vec) {
	for k := range count {
		last, text := m+k, fmt.Sprintf("v%d.%s", uint32(m+k), a.lanes)
		if in.byElement {
			last, text = m, fmt.Sprintf("v%d.%s[0]", uint32(m), a.scalar)
		}
		a.op("WORD $%#08x // %s v%d.%s, v%d.%s, %s", in.bits|a.sizeBit|uint32(last<<16|(n+k)<<5|(d+k)),
			in.name, uint32(d+k), a.lanes, uint32(n+k), a.lanes, text)
	}
}
