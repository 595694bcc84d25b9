-- A state of version 1, as jukefs first wrote it. Never change this file: it stands for what users have on their disks.
CREATE TABLE state (name TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE users (name TEXT PRIMARY KEY, rights TEXT NOT NULL, password TEXT);
CREATE TABLE tracks (
  path TEXT PRIMARY KEY, source TEXT, size INTEGER NOT NULL, modifiedAt INTEGER NOT NULL, seconds REAL NOT NULL,
  format TEXT NOT NULL, tags TEXT NOT NULL, addedAt INTEGER NOT NULL, missingSince INTEGER);
CREATE TABLE folders (path TEXT PRIMARY KEY, modifiedAt INTEGER NOT NULL, playlists TEXT NOT NULL);
CREATE TABLE notes (
  path TEXT PRIMARY KEY, plays INTEGER NOT NULL, playedAt INTEGER, preferences TEXT NOT NULL, fingerprint TEXT);
CREATE TABLE queue (
  id INTEGER PRIMARY KEY, afterId INTEGER NOT NULL, origin TEXT NOT NULL, user TEXT NOT NULL,
  priority INTEGER NOT NULL, path TEXT NOT NULL, track TEXT);
CREATE TABLE history (
  serial INTEGER PRIMARY KEY, id INTEGER NOT NULL, origin TEXT NOT NULL, user TEXT NOT NULL, path TEXT NOT NULL,
  endedAt INTEGER NOT NULL, outcome TEXT NOT NULL);
CREATE TABLE playlists (
  name TEXT PRIMARY KEY, user TEXT NOT NULL, sharing TEXT NOT NULL, modifiedAt INTEGER NOT NULL,
  content BLOB NOT NULL, ownersTargets TEXT NOT NULL);
CREATE TABLE moods (name TEXT PRIMARY KEY, modifiedAt INTEGER NOT NULL, content BLOB NOT NULL);
CREATE TABLE schedule (serial INTEGER PRIMARY KEY, user TEXT NOT NULL, line TEXT NOT NULL);

INSERT INTO state VALUES
  ('updatedAt', '1790000000000'),
  ('queue', '{"version":9,"lastId":7}'),
  ('player', '{"state":"pause","id":7,"seconds":12.5,"stopsAfterCurrent":false,"isWaiting":false}'),
  ('settings', '{"volume":70,"fill":"off","mood":"old","fair":"on","repeat":"off","random":"off","single":"off",
    "consume":"off","crossfade":2,"replaygain":"album","output":"on"}');
INSERT INTO users VALUES ('ann', 'read,play,volume', 'scrypt:16384:bde2959c2ae2584252b94bf95a821c96:e3181e13f3ffd52e7374d71c949681641248f42a5040acef9d51be23e7d8266d');
INSERT INTO tracks VALUES
  ('Miles/Blue/a.flac', NULL, 1, 1, 300, '44100:16:2', char(10) || 'TITLE=Freddie', 0, NULL),
  ('Miles/Blue/b.flac', NULL, 1, 1, 300, '44100:16:2', char(10) || 'TITLE=So What', 0, NULL),
  ('gone.flac', NULL, 1, 1, 0.3, '44100:16:2', '', 0, 1790000000000);
INSERT INTO folders VALUES ('Miles', 1, '[{"path":"Miles/best.m3u","modifiedAt":1}]');
INSERT INTO notes VALUES ('gone.flac', 3, 1790000000000, '[["rating","4"]]', 'yQbLcONGdyps9jJY0nSbvoertcxkT_MxdsysxJYpdQE');
INSERT INTO queue VALUES
  (3, 7, 'random', '', 0, 'Miles/Blue/a.flac', NULL),
  (7, 0, 'picked', 'ann', 0, 'Miles/Blue/b.flac', NULL);
INSERT INTO history VALUES (1, 2, 'picked', 'guest:1000', 'gone.flac', 1790000000000, 'scratched by ann');
INSERT INTO playlists VALUES ('mix', 'ann', 'shared', 1790000000000, CAST('Miles/Blue/a.flac' || char(10) AS BLOB), '[]');
INSERT INTO moods VALUES ('old', 1790000000000, CAST('year < 1970' || char(10) AS BLOB));
INSERT INTO schedule VALUES (1, 'ann', '2099-01-01 07:00 ctl volume 5');
PRAGMA user_version = 1;
