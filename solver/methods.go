package solver

// planner sets a method up for a session's presolved problem. It allocates
// nothing large. An unsuitableError says that the method cannot solve the problem.
type planner func(s *session) (*plan, error)

// methods lists the methods in the order in which they are planned and reported.
var methods = []struct {
	name Method
	plan planner
}{
	{MethodPrimalDual, planPrimalDual},
	{MethodDual, planDual},
	{MethodCompletion, planCompletion},
	{MethodConversion, planConversion},
	{MethodBundle, planBundle},
	{MethodDecomposition, planDecomposition},
}

func plannerOf(name Method) planner {
	for _, m := range methods {
		if m.name == name {
			return m.plan
		}
	}
	return nil
}
