<template>
  <div class="d-flex justify-space-between my-2">
    <v-btn color="primary" @click="restart">Reset</v-btn>
    <v-btn color="primary" :disabled="stopped" @click="toggle">{{ playing ? "❚❚" : "▶" }}</v-btn>
    <v-btn color="primary" :disabled="playing || stopped" @click="event_step(null)">Step</v-btn>
  </div>
</template>

<script>
// It asks for the next frame only when the last has come, so requests never pile up.
module.exports = {
  data() {
    return { playing: false, awaited: false, timer: null };
  },
  watch: {
    frame() {
      this.awaited = false;
      this.plan();
    },
    stopped(stopped) {
      if (stopped) this.pause();
    },
  },
  methods: {
    plan() {
      clearTimeout(this.timer);
      if (!this.playing || this.awaited) return;
      this.timer = setTimeout(() => {
        this.awaited = true;
        this.event_step(null);
      }, this.interval);
    },
    toggle() {
      this.playing = !this.playing;
      this.plan();
    },
    pause() {
      this.playing = false;
      this.plan();
    },
    restart() {
      this.pause();
      this.event_reset(null);
    },
  },
  destroyed() {
    this.pause();
  },
};
</script>
