package solver

import (
	"bufio"
	"encoding/gob"
	"reflect"

	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/sdp"
)

// jobChunk is the size of the broadcasts that carry a problem.
const jobChunk = 1 << 20

// jobHeader is a problem without its constraint matrices, which follow one by one.
type jobHeader struct {
	Blocks  []sdp.Block
	C       sdp.Matrix
	B       []float64
	Initial *sdp.Solution
}

// sharedOptions lists the options that rank 0 sets for all: every number, name
// and switch but those that describe a rank's machine.
// A struct is listed field by field, since gob would leave out its zeros.
func sharedOptions(all reflect.Value) (fields []reflect.Value) {
	for k := range all.NumField() {
		f, name := all.Field(k), all.Type().Field(k).Name
		plain := f.CanInt() || f.CanUint() || f.CanFloat() || f.Kind() == reflect.String || f.Kind() == reflect.Bool
		if plain && name != "Threads" && name != "MaxMemory" {
			fields = append(fields, f.Addr())
		} else if f.Kind() == reflect.Struct {
			fields = append(fields, sharedOptions(f)...)
		}
	}
	return fields
}

// listJob shows the rest of a job to an encoder or a decoder.
func listJob(a []sdp.Matrix, opt *Options, code func(reflect.Value) error) error {
	for k := range a {
		if err := code(reflect.ValueOf(&a[k])); err != nil {
			return err
		}
	}
	for _, field := range sharedOptions(reflect.ValueOf(opt).Elem()) {
		if err := code(field); err != nil {
			return err
		}
	}
	return nil
}

func sendJob(comm *rank.Comm, p *sdp.Problem, opt *Options) error {
	w := bufio.NewWriterSize(&broadcasts{comm: comm}, jobChunk)
	encoder := gob.NewEncoder(w)
	if err := encoder.Encode(jobHeader{p.Blocks, p.C, p.B, opt.Initial}); err != nil {
		return err
	}
	if err := listJob(p.A, opt, encoder.EncodeValue); err != nil {
		return err
	}
	return w.Flush()
}

func receiveJob(comm *rank.Comm, opt *Options) (*sdp.Problem, error) {
	var h jobHeader
	decoder := gob.NewDecoder(&broadcasts{comm: comm})
	if err := decoder.Decode(&h); err != nil {
		return nil, err
	}
	p := &sdp.Problem{Blocks: h.Blocks, C: h.C, A: make([]sdp.Matrix, len(h.B)), B: h.B}
	opt.Initial = h.Initial
	return p, listJob(p.A, opt, decoder.DecodeValue)
}

// broadcasts is a stream that rank 0 writes and the others read.
type broadcasts struct {
	comm   *rank.Comm
	unread []byte
}

func (b *broadcasts) Write(data []byte) (int, error) {
	sent, err := rank.Broadcast(b.comm, 0, data)
	return len(sent), err
}

func (b *broadcasts) Read(data []byte) (n int, err error) {
	if len(b.unread) == 0 {
		b.unread, err = rank.Broadcast[byte](b.comm, 0, nil)
	}
	n = copy(data, b.unread)
	b.unread = b.unread[n:]
	return n, err
}
