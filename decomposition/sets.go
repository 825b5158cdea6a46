package decomposition

// sets partitions the numbers below its length. Each set is named by one member.
type sets []int

func newSets(n int) sets {
	s := make(sets, n)
	for i := range s {
		s[i] = i
	}
	return s
}

func (s sets) find(i int) int {
	for s[i] != i {
		s[i] = s[s[i]]
		i = s[i]
	}
	return i
}

// join merges the set of i into that of j, which keeps its name.
func (s sets) join(i, j int) { s[s.find(i)] = s.find(j) }

// number returns the set of each member, counting sets in the order of their names.
func (s sets) number() (of []int, count int) {
	of = make([]int, len(s))
	for i := range s {
		if s[i] == i {
			of[i], count = count, count+1
		}
	}
	for i := range s {
		of[i] = of[s.find(i)]
	}
	return of, count
}
