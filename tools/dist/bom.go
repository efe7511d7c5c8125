package main

import (
	"io"
	"strings"

	cdx "github.com/CycloneDX/cyclonedx-go"
)

// writeBillOfMaterials lists the programs, and the modules of each. It has no serial number or time, which would differ each time.
func (b built) writeBillOfMaterials(w io.Writer) error {
	var components []cdx.Component
	var dependencies []cdx.Dependency
	var programs []string
	listed := map[string]bool{}
	for _, program := range b.binaries {
		sum, err := checksum(program.source)
		if err != nil {
			return err
		}
		programs = append(programs, program.path)
		components = append(components, cdx.Component{
			BOMRef: program.path, Type: cdx.ComponentTypeApplication, Name: program.path, Version: b.version,
			Hashes: &[]cdx.Hash{{Algorithm: cdx.HashAlgoSHA256, Value: sum}},
		})

		var linked []string
		for _, m := range program.modules {
			url := "pkg:golang/" + m.path + "@" + strings.ReplaceAll(m.version, "+", "%2B")
			linked = append(linked, url)
			if !listed[url] {
				listed[url] = true
				components = append(components, cdx.Component{
					BOMRef: url, Type: cdx.ComponentTypeLibrary, Name: m.path, Version: m.version, PackageURL: url,
				})
			}
		}
		dependencies = append(dependencies, cdx.Dependency{Ref: program.path, Dependencies: &linked})
	}
	dependencies = append(dependencies, cdx.Dependency{Ref: b.stem(), Dependencies: &programs})

	bom := cdx.NewBOM()
	bom.Metadata = &cdx.Metadata{Component: &cdx.Component{
		BOMRef: b.stem(), Type: cdx.ComponentTypeApplication, Name: b.name, Version: b.version,
	}}
	bom.Components, bom.Dependencies = &components, &dependencies
	return cdx.NewBOMEncoder(w, cdx.BOMFileFormatJSON).SetPretty(true).EncodeVersion(bom, cdx.SpecVersion1_6)
}
