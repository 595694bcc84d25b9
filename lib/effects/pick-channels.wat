;; Makes frames out of the samples of other frames. pick-channels.ts copies in and out.
;;
;;   0x00000  for each sample of a frame out, its address in the first frame in
;;   0x00100  up to 32 KiB of frames in
;;   0x08200  up to 32 KiB of frames out
(module
  (memory (export "memory") 2)

  ;; Sizes are in bytes, and there is at least one frame. Eight bytes are moved for each sample, whatever its width:
  ;; the next sample overwrites those that were too many.
  (func (export "pick") (param $frames i32) (param $frameIn i32) (param $channelsOut i32) (param $width i32)
    (local $from i32) (local $to i32) (local $entry i32) (local $tableEnd i32)
    (local.set $tableEnd (i32.shl (local.get $channelsOut) (i32.const 2)))
    (loop $eachFrame
      (local.set $entry (i32.const 0))
      (loop $eachSample
        (i64.store offset=0x8200 (local.get $to) (i64.load (i32.add (local.get $from) (i32.load (local.get $entry)))))
        (local.set $to (i32.add (local.get $to) (local.get $width)))
        (br_if $eachSample (i32.lt_u (local.tee $entry (i32.add (local.get $entry) (i32.const 4))) (local.get $tableEnd))))
      (local.set $from (i32.add (local.get $from) (local.get $frameIn)))
      (br_if $eachFrame (local.tee $frames (i32.sub (local.get $frames) (i32.const 1)))))))
