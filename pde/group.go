package pde

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/kernel"
)

// JobGroup is a few jobs that can be solved in the same sweeps.
type JobGroup struct {
	jobs []*Job
	err  error // of a lone job that is not valid
}

// Group divides jobs into groups, the largest meshes of each shape first.
func Group(jobs []*Job) []JobGroup {
	type entry struct{ shape, rows, job int32 }
	var groups []JobGroup
	entries := make([]entry, 0, len(jobs))
	shapes := map[string]int32{}
	var buffer [64]byte
	for i, job := range jobs {
		if err := job.validate(); err != nil {
			groups = append(groups, JobGroup{jobs[i : i+1], err})
			continue
		}
		key := job.appendShape(buffer[:0], i)
		shape, seen := shapes[string(key)]
		if !seen {
			shape = int32(len(shapes))
			shapes[string(key)] = shape
		}
		entries = append(entries, entry{shape, job.rows(), int32(i)})
	}
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Or(cmp.Compare(a.shape, b.shape), cmp.Compare(b.rows, a.rows)) })

	sorted := make([]*Job, len(entries))
	first := 0
	for i, e := range entries {
		sorted[i] = jobs[e.job]
		if i+1 == len(entries) || i+1-first == kernel.Lanes || entries[i+1].shape != e.shape {
			groups = append(groups, JobGroup{jobs: sorted[first : i+1]})
			first = i + 1
		}
	}
	return groups
}

// appendShape encodes all that the lanes of a group must have in common: the
// steps of each period, and which arrays each field needs. A network that can fill the lanes, or may
// have a cycle, has a shape of its own.
func (j *Job) appendShape(key []byte, index int) []byte {
	key = binary.AppendUvarint(key, uint64(j.Times.Periods())<<1|bit(j.Problem.Integral != nil))
	for i := range j.Times.Periods() {
		p := j.Times.Period(i)
		key = binary.AppendUvarint(key, uint64(p.Steps))
		key = binary.AppendUvarint(key, uint64(math.Round(p.Grading*float64(p.Steps))))
		key = binary.AppendUvarint(key, bits.ReverseBytes64(math.Float64bits(p.Power)))
	}
	if j.network() {
		key = append(key, 0xff, 0xff)
		if j.Axis != nil || len(j.Problem.Fields) >= kernel.Lanes || j.Problem.leadsBack() {
			return binary.AppendUvarint(key, uint64(index))
		}
		return key
	}
	for i := range j.Problem.Fields {
		key = binary.AppendUvarint(key, j.Problem.Fields[i].kind())
	}
	return key
}

func (j *Job) network() bool { return j.Axis != nil || j.Problem.network() }

// leadsBack reports whether a link that is watched between dates leads to any but an earlier field.
func (p *Problem) leadsBack() bool {
	for i := range p.Fields {
		if slices.ContainsFunc(p.Fields[i].Links, func(l Link) bool { return l.To >= i && !l.Barrier.Discrete() }) {
			return true
		}
	}
	return false
}

const floorBit = 1 << 2

// kind encodes which arrays and how many clocks a field needs.
func (f *Field) kind() uint64 {
	clocks := uint64(0)
	for k := range f.Links {
		clocks += bit(hasClock(&f.Links[k].Barrier))
	}
	return clocks<<3 | bit(f.Floor.Continuous())*floorBit | bit(f.Ceiling.Continuous())<<1 | bit(f.hasSource())
}

// rows returns the number of unknowns in all fields.
func (j *Job) rows() int32 {
	rows := 0
	for i := range j.Problem.Fields {
		first, last := j.span(i)
		rows += last - first + 1
	}
	return int32(min(rows, 1<<30))
}

// span returns the nodes that a field needs: none beyond a barrier that stays on a
// node and is watched from start to finish.
func (j *Job) span(field int) (first, last int) {
	first, last = 0, j.Mesh.Cells()
	links := j.Problem.Fields[field].Links
	for i := range links {
		b := &links[i].Barrier
		start, end := b.Window.Bounds(j.Times.Horizon())
		if !links[i].immediate() || start > 0 || end < j.Times.Horizon() {
			continue
		}
		switch node, ok := j.nodeOf(b.Level, start, end); {
		case ok && b.Kind == boundary.Down && node > first && node < last:
			first = node
		case ok && b.Kind == boundary.Up && node < last && node > first:
			last = node
		}
	}
	return first, last
}

func (f *Field) hasSource() bool {
	c, constant := f.Source.AsConstant()
	return !constant || c != 0
}

func bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}
