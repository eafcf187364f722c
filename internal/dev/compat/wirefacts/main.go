// Command wirefacts prints one line for each protobuf message, field, enum value
// and method of the module that it is run in. A later version is compatible on
// the wire and in JSON if it prints every line that an earlier one does.
//
// It also runs in the released tree, so it may import only what that has.
package main

import (
	"fmt"
	"strings"

	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	_ "github.com/dtia-routing/dtia/proto/adminpb"
	_ "github.com/dtia-routing/dtia/proto/distpb"
	_ "github.com/dtia-routing/dtia/proto/documentpb"
	_ "github.com/dtia-routing/dtia/proto/graphpb"
	_ "github.com/dtia-routing/dtia/proto/probepb"
	_ "github.com/dtia-routing/dtia/proto/sessionpb"
)

func main() {
	for file := range protoregistry.GlobalFiles.RangeFiles {
		if !strings.HasPrefix(string(file.Package()), "dtia.") {
			continue
		}
		printTypes(file)
		for i := range file.Services().Len() {
			methods := file.Services().Get(i).Methods()
			for j := range methods.Len() {
				m := methods.Get(j)
				fmt.Printf("rpc %s(%s, stream=%t) (%s, stream=%t)\n", m.FullName(),
					m.Input().FullName(), m.IsStreamingClient(), m.Output().FullName(), m.IsStreamingServer())
			}
		}
	}
}

// scope is a file or a message.
type scope interface {
	Enums() protoreflect.EnumDescriptors
	Messages() protoreflect.MessageDescriptors
}

func printTypes(s scope) {
	for i := range s.Enums().Len() {
		enum := s.Enums().Get(i)
		for j := range enum.Values().Len() {
			value := enum.Values().Get(j)
			fmt.Printf("enum %s.%s = %d\n", enum.FullName(), value.Name(), value.Number())
		}
	}
	for i := range s.Messages().Len() {
		message := s.Messages().Get(i)
		fmt.Println("message", message.FullName())
		for j := range message.Fields().Len() {
			f := message.Fields().Get(j)
			var oneof protoreflect.Name
			if f.ContainingOneof() != nil {
				oneof = f.ContainingOneof().Name()
			}
			fmt.Printf("field %s = %d: %v %v%s, json=%s packed=%t oneof=%s\n", f.FullName(), f.Number(),
				f.Cardinality(), f.Kind(), protodesc.ToFieldDescriptorProto(f).GetTypeName(),
				f.JSONName(), f.IsPacked(), oneof)
		}
		printTypes(message)
	}
}
