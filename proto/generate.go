// Package proto holds the .proto files of the wire protocol, the stored
// formats and the admin API. The generated code is in its sub-packages; after a
// change, run go generate ./proto with protoc installed.
package proto

//go:generate sh -c "protoc --plugin=protoc-gen-go=$(go tool -n protoc-gen-go) --plugin=protoc-gen-connect-go=$(go tool -n protoc-gen-connect-go) --go_out=paths=source_relative:. --connect-go_out=paths=source_relative,simple:. */*.proto"
