package testbed

import "errors"

// writeHosts adds to each host's bundle the program, the units and the scripts that install and steer them.
func (t *Testbed) writeHosts(program *program) error {
	names := map[string][]string{}
	for _, s := range t.services() {
		names[s.bundle()] = append(names[s.bundle()], s.Name())
	}
	for _, bundle := range t.bundles() {
		err := errors.Join(
			program.install(t.path(bundle, binaryFile)),
			writeTemplate(t.path(bundle, "systemd", "dtia-node@.service"), 0o644, t),
			writeTemplate(t.path(bundle, "systemd", "dtia-distributor.service"), 0o644, t),
			writeTemplate(t.path(bundle, "dtia-host"), 0o755, names[bundle]),
		)
		if err != nil {
			return err
		}
	}
	return nil
}
