;; AAC's inverse MDCT, as a DCT-IV and then a windowed overlap, four samples at a time.
;; All sizes are in bytes. A complex array has its imaginary parts, or its sines, 2048 bytes after the rest.
(module
  ;; Room for 64 channels, and the tables.
  (memory (export "memory") 10)

  ;; Multiplies $size bytes of complex numbers at $at by the conjugates of those at $turns.
  (func $rotate (param $at i32) (param $turns i32) (param $size i32)
    (local $end i32) (local $re v128) (local $im v128) (local $cos v128) (local $sin v128)
    (local.set $end (i32.add (local.get $at) (local.get $size)))
    (loop $next
      (local.set $re (v128.load (local.get $at)))
      (local.set $im (v128.load offset=2048 (local.get $at)))
      (local.set $cos (v128.load (local.get $turns)))
      (local.set $sin (v128.load offset=2048 (local.get $turns)))
      (v128.store (local.get $at)
        (f32x4.add (f32x4.mul (local.get $re) (local.get $cos)) (f32x4.mul (local.get $im) (local.get $sin))))
      (v128.store offset=2048 (local.get $at)
        (f32x4.sub (f32x4.mul (local.get $im) (local.get $cos)) (f32x4.mul (local.get $re) (local.get $sin))))
      (local.set $turns (i32.add (local.get $turns) (i32.const 16)))
      (br_if $next (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $end)))))

  ;; One radix-2 pass of a Stockham FFT. Sums and differences of the two halves of $from go to $to in alternate runs
  ;; of $run bytes, and each run of differences is turned by the root of unity at its start.
  (func $pass (param $from i32) (param $to i32) (param $roots i32) (param $half i32) (param $run i32)
    (local $i i32) (local $start i32) (local $at i32) (local $out i32)
    (local $a v128) (local $b v128) (local $cos v128) (local $sin v128)
    (local $sumRe v128) (local $sumIm v128) (local $re v128) (local $im v128)
    (loop $next
      (local.set $at (i32.add (local.get $from) (local.get $i)))
      (local.set $a (v128.load (local.get $at)))
      (local.set $b (v128.load (i32.add (local.get $at) (local.get $half))))
      (local.set $sumRe (f32x4.add (local.get $a) (local.get $b)))
      (local.set $re (f32x4.sub (local.get $a) (local.get $b)))
      (local.set $a (v128.load offset=2048 (local.get $at)))
      (local.set $b (v128.load offset=2048 (i32.add (local.get $at) (local.get $half))))
      (local.set $sumIm (f32x4.add (local.get $a) (local.get $b)))
      (local.set $im (f32x4.sub (local.get $a) (local.get $b)))

      (local.set $start (i32.and (local.get $i) (i32.sub (i32.const 0) (local.get $run))))
      (local.set $at (i32.add (local.get $roots) (local.get $start)))
      (if (i32.ge_u (local.get $run) (i32.const 16))
        (then
          (local.set $cos (v128.load32_splat (local.get $at)))
          (local.set $sin (v128.load32_splat offset=2048 (local.get $at))))
        (else
          (local.set $cos (v128.load (local.get $at)))
          (local.set $sin (v128.load offset=2048 (local.get $at)))
          (if (i32.eq (local.get $run) (i32.const 8))
            (then
              (local.set $cos (i8x16.shuffle 0 1 2 3 0 1 2 3 8 9 10 11 8 9 10 11 (local.get $cos) (local.get $cos)))
              (local.set $sin (i8x16.shuffle 0 1 2 3 0 1 2 3 8 9 10 11 8 9 10 11 (local.get $sin) (local.get $sin)))))))
      (local.set $a
        (f32x4.add (f32x4.mul (local.get $re) (local.get $cos)) (f32x4.mul (local.get $im) (local.get $sin))))
      (local.set $b
        (f32x4.sub (f32x4.mul (local.get $im) (local.get $cos)) (f32x4.mul (local.get $re) (local.get $sin))))

      (local.set $out (i32.add (local.get $to) (i32.add (local.get $i) (local.get $start))))
      (block $stored
        (if (i32.ge_u (local.get $run) (i32.const 16))
          (then
            (v128.store (local.get $out) (local.get $sumRe))
            (v128.store offset=2048 (local.get $out) (local.get $sumIm))
            (v128.store (i32.add (local.get $out) (local.get $run)) (local.get $a))
            (v128.store offset=2048 (i32.add (local.get $out) (local.get $run)) (local.get $b))
            (br $stored)))
        (if (i32.eq (local.get $run) (i32.const 8))
          (then
            (v128.store (local.get $out)
              (i8x16.shuffle 0 1 2 3 4 5 6 7 16 17 18 19 20 21 22 23 (local.get $sumRe) (local.get $a)))
            (v128.store offset=16 (local.get $out)
              (i8x16.shuffle 8 9 10 11 12 13 14 15 24 25 26 27 28 29 30 31 (local.get $sumRe) (local.get $a)))
            (v128.store offset=2048 (local.get $out)
              (i8x16.shuffle 0 1 2 3 4 5 6 7 16 17 18 19 20 21 22 23 (local.get $sumIm) (local.get $b)))
            (v128.store offset=2064 (local.get $out)
              (i8x16.shuffle 8 9 10 11 12 13 14 15 24 25 26 27 28 29 30 31 (local.get $sumIm) (local.get $b)))
            (br $stored)))
        (v128.store (local.get $out)
          (i8x16.shuffle 0 1 2 3 16 17 18 19 4 5 6 7 20 21 22 23 (local.get $sumRe) (local.get $a)))
        (v128.store offset=16 (local.get $out)
          (i8x16.shuffle 8 9 10 11 24 25 26 27 12 13 14 15 28 29 30 31 (local.get $sumRe) (local.get $a)))
        (v128.store offset=2048 (local.get $out)
          (i8x16.shuffle 0 1 2 3 16 17 18 19 4 5 6 7 20 21 22 23 (local.get $sumIm) (local.get $b)))
        (v128.store offset=2064 (local.get $out)
          (i8x16.shuffle 8 9 10 11 24 25 26 27 12 13 14 15 28 29 30 31 (local.get $sumIm) (local.get $b))))
      (br_if $next (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 16))) (local.get $half)))))

  ;; A DCT-IV in place, of a power of two from 16 to 1024 lines, by a complex FFT of half as many. $work and $spare are
  ;; room for two complex arrays.
  (func (export "dct")
    (param $lines i32) (param $size i32) (param $turns i32) (param $roots i32) (param $work i32) (param $spare i32)
    (local $half i32) (local $i i32) (local $run i32) (local $at i32) (local $even v128) (local $odd v128)
    (local.set $half (i32.shr_u (local.get $size) (i32.const 1)))
    ;; The even lines are the real parts, and the odd lines, backwards, the imaginary.
    (loop $split
      (local.set $at (i32.add (local.get $lines) (i32.shl (local.get $i) (i32.const 1))))
      (local.set $even (v128.load (local.get $at)))
      (local.set $odd (v128.load offset=16 (local.get $at)))
      (v128.store (i32.add (local.get $work) (local.get $i))
        (i8x16.shuffle 0 1 2 3 8 9 10 11 16 17 18 19 24 25 26 27 (local.get $even) (local.get $odd)))
      (v128.store offset=2032 (i32.sub (i32.add (local.get $work) (local.get $half)) (local.get $i))
        (i8x16.shuffle 12 13 14 15 4 5 6 7 28 29 30 31 20 21 22 23 (local.get $odd) (local.get $even)))
      (br_if $split (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 16))) (local.get $half))))

    (call $rotate (local.get $work) (local.get $turns) (local.get $half))
    (local.set $run (i32.const 4))
    (loop $passes
      (call $pass
        (local.get $work) (local.get $spare) (local.get $roots) (i32.shr_u (local.get $half) (i32.const 1))
        (local.get $run))
      (local.set $at (local.get $work))
      (local.set $work (local.get $spare))
      (local.set $spare (local.get $at))
      (br_if $passes (i32.lt_u (local.tee $run (i32.shl (local.get $run) (i32.const 1))) (local.get $half))))
    (call $rotate (local.get $work) (local.get $turns) (local.get $half))

    ;; The same in reverse, with the imaginary parts negated.
    (local.set $i (i32.const 0))
    (loop $join
      (local.set $even (v128.load (i32.add (local.get $work) (local.get $i))))
      (local.set $odd (v128.load offset=2032 (i32.sub (i32.add (local.get $work) (local.get $half)) (local.get $i))))
      (local.set $odd (f32x4.neg (i8x16.shuffle 12 13 14 15 8 9 10 11 4 5 6 7 0 1 2 3 (local.get $odd) (local.get $odd))))
      (local.set $at (i32.add (local.get $lines) (i32.shl (local.get $i) (i32.const 1))))
      (v128.store (local.get $at)
        (i8x16.shuffle 0 1 2 3 16 17 18 19 4 5 6 7 20 21 22 23 (local.get $even) (local.get $odd)))
      (v128.store offset=16 (local.get $at)
        (i8x16.shuffle 8 9 10 11 24 25 26 27 12 13 14 15 28 29 30 31 (local.get $even) (local.get $odd)))
      (br_if $join (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 16))) (local.get $half)))))

  ;; Unfolds a DCT-IV of $size bytes to twice that, and adds it to $out under a window whose halves are $rise and $fall.
  ;; With the DCT's halves a and b, and ' for backwards, the quarters are b, -b', -a' and -a. The signs are in the window.
  ;; Values are first kept within ±2^40, so that no packet gives infinity or NaN.
  (func (export "overlap") (param $dct i32) (param $size i32) (param $rise i32) (param $fall i32) (param $out i32)
    (local $half i32) (local $i i32) (local $back i32) (local $at i32) (local $later i32)
    (local $value v128) (local $most v128)
    (local.set $most (v128.const f32x4 0x1p40 0x1p40 0x1p40 0x1p40))
    (local.set $half (i32.shr_u (local.get $size) (i32.const 1)))
    (local.set $later (i32.add (local.get $out) (local.get $size)))
    (loop $next
      (local.set $value (v128.load (i32.add (i32.add (local.get $dct) (local.get $half)) (local.get $i))))
      (local.set $value (f32x4.pmax (f32x4.neg (local.get $most)) (f32x4.pmin (local.get $most) (local.get $value))))
      (v128.store (local.tee $at (i32.add (local.get $out) (local.get $i)))
        (f32x4.add (v128.load (local.get $at))
          (f32x4.mul (local.get $value) (v128.load (i32.add (local.get $rise) (local.get $i))))))
      (local.set $value (i8x16.shuffle 12 13 14 15 8 9 10 11 4 5 6 7 0 1 2 3 (local.get $value) (local.get $value)))
      (local.set $back (i32.sub (i32.sub (local.get $size) (i32.const 16)) (local.get $i)))
      (v128.store (local.tee $at (i32.add (local.get $out) (local.get $back)))
        (f32x4.add (v128.load (local.get $at))
          (f32x4.mul (local.get $value) (v128.load (i32.add (local.get $rise) (local.get $back))))))

      (local.set $value (v128.load (i32.add (local.get $dct) (local.get $i))))
      (local.set $value (f32x4.pmax (f32x4.neg (local.get $most)) (f32x4.pmin (local.get $most) (local.get $value))))
      (local.set $back (i32.add (local.get $half) (local.get $i)))
      (v128.store (local.tee $at (i32.add (local.get $later) (local.get $back)))
        (f32x4.add (v128.load (local.get $at))
          (f32x4.mul (local.get $value) (v128.load (i32.add (local.get $fall) (local.get $back))))))
      (local.set $value (i8x16.shuffle 12 13 14 15 8 9 10 11 4 5 6 7 0 1 2 3 (local.get $value) (local.get $value)))
      (local.set $back (i32.sub (i32.sub (local.get $half) (i32.const 16)) (local.get $i)))
      (v128.store (local.tee $at (i32.add (local.get $later) (local.get $back)))
        (f32x4.add (v128.load (local.get $at))
          (f32x4.mul (local.get $value) (v128.load (i32.add (local.get $fall) (local.get $back))))))
      (br_if $next (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 16))) (local.get $half))))))
