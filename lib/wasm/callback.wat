;; A table takes only WebAssembly functions, so a JavaScript callback is imported here and exported again.
;; It is exported once for each C signature that a codec calls back with.
(module
  (func (export "void(3)") (import "host" "call") (param i32 i32 i32))
  (func (export "int(4)") (import "host" "call") (param i32 i32 i32 i32) (result i32))
  (func (export "int(6)") (import "host" "call") (param i32 i32 i32 i32 i32 i32) (result i32)))
