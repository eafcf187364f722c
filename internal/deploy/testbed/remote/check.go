package remote

import (
	"errors"
	"fmt"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/region"
)

// Placed returns a loader of graphs that gives each the testbed's endpoints.
func Placed(bed *testbed.Testbed, load scenario.Loader) scenario.Loader {
	return func(path string) (*region.Graph, error) {
		g, err := load(path)
		if err != nil {
			return nil, err
		}
		return bed.Place(g)
	}
}

// checkGraph returns an error unless g is that of a part of a testbed.
func checkGraph(part *testbed.Testbed, g *region.Graph) error {
	own, err := part.Graph()
	if err == nil && !region.Diff(own.Graph(), g).Empty() {
		return fmt.Errorf("the testbed %s was generated from another graph; "+
			"generate it from this one and run 'dtia testbed up'", part.Dir)
	}
	return err
}

// checkSteps returns an error unless the testbed's files say that it can run the
// script. It reports whether the script injects faults.
func checkSteps(bed *testbed.Testbed, script *scenario.Script) (injects bool, err error) {
	current := script.Graph
	for _, step := range script.Steps {
		switch step.Op {
		case scenario.Down, scenario.Up, scenario.Cut, scenario.Loss, scenario.Delay, scenario.MTU,
			scenario.Flap, scenario.Partition, scenario.Heal, scenario.Pause:
			injects = true
			if !bed.AllowFaults {
				err = errors.New("its nodes accept no injected faults; set allow_faults = true in the inventory, " +
					"then generate again and run 'dtia testbed up'")
			}
		case scenario.Crash, scenario.DistributorDown:
			if err = bed.Can(testbed.Crash, testbed.Start); err == nil && step.Wipe {
				err = bed.Can(testbed.Wipe)
			}
		case scenario.Publish:
			err, current = checkPublish(bed, current, step.Graph), step.Graph
		case scenario.ExpectIP, scenario.Flow:
			err = checkIP(bed, script.Graph, current)
		}
		if err != nil {
			return false, fmt.Errorf("%s:%d: the testbed cannot run %q: %w", script.File, step.Line, step.Op, err)
		}
	}
	return injects, nil
}

// checkIP checks that the testbed carries IP over each link of the graph of the moment.
func checkIP(bed *testbed.Testbed, first, current *region.Graph) error {
	switch {
	case bed.Tunnel:
		return nil
	case !bed.IP:
		return errors.New("it carries no IP packets; generate it with --tunnel")
	}
	for _, a := range bed.Nodes {
		for _, b := range bed.Nodes {
			_, had := first.Rel(a.AS, b.AS)
			if _, has := current.Rel(a.AS, b.AS); has && !had {
				return fmt.Errorf("the scenario has published a link between %v and %v, which has no tunnel",
					a.AS, b.AS)
			}
		}
	}
	return nil
}

// checkPublish checks that the testbed can stop the nodes of the ASes that a graph removes, and start afresh
// those that it brings back.
func checkPublish(bed *testbed.Testbed, old, next *region.Graph) error {
	if len(bed.Regions) > 0 {
		return errPublishInRegions
	}
	for _, n := range bed.Nodes {
		var err error
		switch was, is := old.Has(n.AS), next.Has(n.AS); {
		case was && !is:
			err = bed.Can(testbed.Crash, testbed.Start)
		case is && !was:
			err = bed.Can(testbed.Wipe)
		}
		if err != nil {
			return fmt.Errorf("the graph removes or brings back %v, and %w", n.AS, err)
		}
	}
	return nil
}
