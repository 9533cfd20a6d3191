package expr

import "github.com/tidal-pg/tidal-pg/engine/schema"

// Form is an entry of the table of functions, for tests that must import the layers above this one.
type Form struct {
	Name     string
	Accepts  []func(schema.Type) bool
	Variadic bool
	Result   schema.Type
}

// Forms returns the table of functions.
func Forms() []Form {
	var forms []Form
	for _, f := range functions {
		form := Form{Name: f.name, Variadic: f.variadic, Result: f.result}
		for _, p := range f.params {
			form.Accepts = append(form.Accepts, p.accepts)
		}
		forms = append(forms, form)
	}
	return forms
}
