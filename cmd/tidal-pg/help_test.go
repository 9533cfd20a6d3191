package main

import (
	"regexp"
	"slices"
	"testing"

	"github.com/alecthomas/kong"
)

func TestEachSubcommandHasExamplesThatUseOnlyItsFlags(t *testing.T) {
	flagName := regexp.MustCompile(` --([a-z-]+)`)
	for _, command := range newParser(t.Context(), &commands{}).Model.Children {
		t.Run(command.Name, func(t *testing.T) {
			section := regexp.MustCompile(`(?s)Examples:\n.*`).FindString(command.Detail)
			examples := regexp.MustCompile(`tidal-pg `+command.Name+`\b(?:\\\n|[^|\n])*`).FindAllString(section, -1)
			if len(examples) == 0 {
				t.Fatalf("its help has no examples:\n%s", command.Detail)
			}
			for _, example := range examples {
				for _, used := range flagName.FindAllStringSubmatch(example, -1) {
					if !slices.ContainsFunc(command.Flags, func(flag *kong.Flag) bool { return flag.Name == used[1] }) {
						t.Errorf("%q uses the unknown flag --%s", example, used[1])
					}
				}
			}
		})
	}
}
