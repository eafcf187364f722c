package scenario

import (
	"encoding/xml"
	"fmt"
	"io"
	"time"
)

type junitSuites struct {
	XMLName xml.Name   `xml:"testsuites"`
	Suite   junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name       string           `xml:"name,attr"`
	Tests      int              `xml:"tests,attr"`
	Failures   int              `xml:"failures,attr"`
	Errors     int              `xml:"errors,attr"`
	Time       string           `xml:"time,attr"`
	Properties *[]junitProperty `xml:"properties>property"`
	Cases      []junitCase      `xml:"testcase"`
	Output     string           `xml:"system-out,omitempty"`
}

type junitProperty struct {
	Name  string `xml:"name,attr"`
	Value string `xml:"value,attr"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	File    string        `xml:"file,attr"`
	Line    int           `xml:"line,attr"`
	Time    string        `xml:"time,attr"`
	Failure *junitFailure `xml:"failure"`
	Output  string        `xml:"system-out,omitempty"`
}

type junitFailure struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// WriteJUnit prints the result as JUnit XML, with a test case for each check and properties for each flow.
func (r *Result) WriteJUnit(w io.Writer) error {
	seconds := func(d time.Duration) string { return fmt.Sprintf("%.3f", d.Seconds()) }
	suite := junitSuite{Name: r.File, Tests: len(r.Checks), Failures: r.Failed, Time: seconds(r.elapsed)}
	for _, c := range r.Checks {
		test := junitCase{
			Name: fmt.Sprintf("line %d: %s", c.Line, c.Step), Class: r.File, File: r.File,
			Line: c.Line, Time: seconds(c.elapsed), Output: c.Note,
		}
		if !c.OK {
			test.Failure = &junitFailure{fmt.Sprintf("expected %s, found %s", c.Expected, c.Found), c.String()}
		}
		suite.Cases = append(suite.Cases, test)
	}
	var properties []junitProperty
	if r.Updates != nil {
		properties = append(properties, junitProperty{"updates", fmt.Sprint(*r.Updates)})
		suite.Properties = &properties
	}
	for _, f := range r.Flows {
		name := fmt.Sprintf("line %d: %s: ", f.Line, f.Step)
		properties = append(properties,
			junitProperty{name + "sent", fmt.Sprint(f.Sent)}, junitProperty{name + "lost", fmt.Sprint(f.Lost)},
			junitProperty{name + "duplicated", fmt.Sprint(f.Duplicated)},
			junitProperty{name + "longest_gap_ms", fmt.Sprint(f.LongestGapMs)})
		suite.Properties, suite.Output = &properties, suite.Output+f.String()+"\n"
	}
	text, err := xml.MarshalIndent(junitSuites{Suite: suite}, "", "  ")
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, text)
	return err
}
