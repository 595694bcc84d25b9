;; Folds bytes down to 240 that leave the same remainder by x^15 + x + 1, for crc.ts. That trinomial's 128th power is the
;; same trinomial in vectors of 16 bytes, so a vector is removed by XORing it into those 14 and 15 places on.
;; The bytes end at 0x10000, and zeros lie before them, which change no remainder.
(module
  (memory (export "memory") 1)

  ;; $at is where the bytes begin, rounded down to a vector, and under 0xff10. Returns the parity of all their bits.
  (func (export "fold") (param $at i32) (result i32)
    (local $first i32) (local $all v128) (local $vector v128)
    (local.set $first (local.get $at))
    (loop $parity
      (local.set $all (v128.xor (local.get $all) (v128.load (local.get $at))))
      (local.set $at (i32.add (local.get $at) (i32.const 16)))
      (br_if $parity (i32.lt_u (local.get $at) (i32.const 0x10000))))
    (local.set $at (local.get $first))
    (loop $remove
      (local.set $vector (v128.load (local.get $at)))
      (v128.store offset=224 (local.get $at) (v128.xor (v128.load offset=224 (local.get $at)) (local.get $vector)))
      (v128.store offset=240 (local.get $at) (v128.xor (v128.load offset=240 (local.get $at)) (local.get $vector)))
      (local.set $at (i32.add (local.get $at) (i32.const 16)))
      (br_if $remove (i32.lt_u (local.get $at) (i32.const 0xff10))))
    (i32.wrap_i64
      (i64.and (i64.const 1)
        (i64.popcnt (i64.xor (i64x2.extract_lane 0 (local.get $all)) (i64x2.extract_lane 1 (local.get $all))))))))
