BEGIN TRANSACTION;
CREATE TABLE activity (
	sequence INTEGER NOT NULL, 
	time TEXT NOT NULL, 
	type TEXT NOT NULL, 
	path TEXT NOT NULL, 
	made TEXT NOT NULL, 
	ocfl_version TEXT NOT NULL, 
	made_by TEXT, 
	message TEXT, 
	PRIMARY KEY (sequence)
);
INSERT INTO "activity" VALUES(0,'2020-01-01T10:00:00.000000Z','Create','Legacy/plain','2020-01-01T10:00:00.000000Z','v1',NULL,NULL);
INSERT INTO "activity" VALUES(1,'2020-01-01T10:00:00.000001Z','Create','Legacy/shelf/letters','2020-01-01T10:00:00.000000Z','v01',NULL,NULL);
INSERT INTO "activity" VALUES(2,'2020-01-01T10:00:00.000002Z','Update','Legacy/shelf/letters','2020-01-01T10:00:00.000001Z','v02',NULL,NULL);
INSERT INTO "activity" VALUES(3,'2026-12-24T23:48:28.641530Z','Create','Adopted/plain','2020-01-01T10:00:00.000000Z','v1',NULL,NULL);
INSERT INTO "activity" VALUES(4,'2026-12-24T23:48:28.706227Z','Update','Adopted/plain','2026-12-24T23:48:28.664831Z','v2','operator','Keep the files that were outside the adopted versions');
INSERT INTO "activity" VALUES(5,'2026-12-24T23:48:28.812530Z','Create','Adopted/shelf/letters','2020-01-01T10:00:00.000000Z','v01',NULL,NULL);
INSERT INTO "activity" VALUES(6,'2026-12-24T23:48:28.812531Z','Update','Adopted/shelf/letters','2020-01-01T10:00:00.000001Z','v02',NULL,NULL);
INSERT INTO "activity" VALUES(7,'2026-12-24T23:48:29.301494Z','Update','Adopted/shelf/letters','2026-12-24T23:48:29.212647Z','v03','operator','Purge a file (sha512:9d9f1d99d6a2e8488d0c330269f0a15d1f56bd4b309c840ff678fc6a32f15e2cf6efaf76e4d5471e7af9f88a12014a7ae6f91fa2e08fc622493920a555290c93): A takedown');
INSERT INTO "activity" VALUES(8,'2026-12-24T23:48:30.095727Z','Create','book','2026-12-24T23:48:30.056021Z','v1','operator','First import');
INSERT INTO "activity" VALUES(9,'2026-12-24T23:48:30.348315Z','Update','book','2026-12-24T23:48:30.272375Z','v2','operator','Update by import');
INSERT INTO "activity" VALUES(10,'2026-12-24T23:48:30.574595Z','Update','book','2026-12-24T23:48:30.538516Z','v3','operator','Change tags, externalId, quota');
INSERT INTO "activity" VALUES(11,'2026-12-24T23:48:30.929172Z','Update','book','2026-12-24T23:48:30.778485Z','v4','operator','Purge a file (sha256:2bb80d537b1da3e38bd30361aa855686bde0eacd7162fef6a25fe97bf527a25b): A court order');
INSERT INTO "activity" VALUES(12,'2026-12-24T23:48:31.859483Z','Create','Batch/gone','2026-12-24T23:48:31.735263Z','v1','operator','First import');
INSERT INTO "activity" VALUES(13,'2026-12-24T23:48:31.859484Z','Create','Batch/map','2026-12-24T23:48:31.738094Z','v1','operator','First import');
INSERT INTO "activity" VALUES(14,'2026-12-24T23:48:31.859485Z','Create','Batch/withdrawn','2026-12-24T23:48:31.740172Z','v1','operator','First import');
INSERT INTO "activity" VALUES(15,'2026-12-24T23:48:32.318188Z','Delete','Batch/gone','2026-12-24T23:48:32.280723Z','v2','operator','Delete');
INSERT INTO "activity" VALUES(16,'2026-12-24T23:48:32.836801Z','Delete','Batch/withdrawn','2026-12-24T23:48:32.788045Z','v2','operator','Delete');
INSERT INTO "activity" VALUES(17,'2026-12-24T23:48:36.778408Z','Update','Batch/map','2026-12-24T23:48:36.742208Z','v2','operator','Change tags');
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0008');
CREATE TABLE application_versions (
    version_id TEXT NOT NULL PRIMARY KEY,
    version_name TEXT NOT NULL UNIQUE,
    version_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
, "application_name" TEXT DEFAULT NULL);
CREATE TABLE checks (
	path TEXT NOT NULL, 
	root TEXT NOT NULL, 
	time TEXT NOT NULL, 
	name TEXT NOT NULL, 
	refills INTEGER NOT NULL, 
	version INTEGER NOT NULL, 
	made TEXT NOT NULL, 
	audited TEXT, 
	outcome TEXT, 
	pending TEXT, 
	PRIMARY KEY (path, root, time)
)
 WITHOUT ROWID

;
INSERT INTO "checks" VALUES('Adopted','966563ac3b75eb2307e1fce3312bad6d','2026-12-24T23:48:33.818630Z','main',0,1,'2026-12-24T23:48:28.557324Z','2026-12-24T23:48:33.790529Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted','966563ac3b75eb2307e1fce3312bad6d','2026-12-24T23:48:37.288051Z','main',0,1,'2026-12-24T23:48:28.557324Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:33.818630Z','replica',0,1,'2026-12-24T23:48:28.557324Z','2026-12-24T23:48:33.790529Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:37.288051Z','replica',0,1,'2026-12-24T23:48:28.557324Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/plain','966563ac3b75eb2307e1fce3312bad6d','2026-12-24T23:48:33.818630Z','main',0,2,'2026-12-24T23:48:28.664831Z','2026-12-24T23:48:33.790529Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/plain','966563ac3b75eb2307e1fce3312bad6d','2026-12-24T23:48:37.288051Z','main',0,2,'2026-12-24T23:48:28.664831Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/plain','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:33.818630Z','replica',0,2,'2026-12-24T23:48:28.664831Z','2026-12-24T23:48:33.790529Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/plain','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:37.288051Z','replica',0,2,'2026-12-24T23:48:28.664831Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/shelf','966563ac3b75eb2307e1fce3312bad6d','2026-12-24T23:48:33.818630Z','main',0,1,'2020-01-01T10:00:00.000000Z','2026-12-24T23:48:33.790529Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/shelf','966563ac3b75eb2307e1fce3312bad6d','2026-12-24T23:48:37.288051Z','main',0,1,'2020-01-01T10:00:00.000000Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/shelf','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:33.818630Z','replica',0,1,'2020-01-01T10:00:00.000000Z','2026-12-24T23:48:33.790529Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/shelf','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:37.288051Z','replica',0,1,'2020-01-01T10:00:00.000000Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/shelf/letters','966563ac3b75eb2307e1fce3312bad6d','2026-12-24T23:48:33.818630Z','main',0,3,'2026-12-24T23:48:29.212647Z','2026-12-24T23:48:33.790529Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/shelf/letters','966563ac3b75eb2307e1fce3312bad6d','2026-12-24T23:48:37.288051Z','main',0,3,'2026-12-24T23:48:29.212647Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/shelf/letters','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:33.818630Z','replica',0,3,'2026-12-24T23:48:29.212647Z','2026-12-24T23:48:33.790529Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/shelf/letters','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:37.288051Z','replica',0,3,'2026-12-24T23:48:29.212647Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch','966563ac3b75eb2307e1fce3312bad6d','2026-12-24T23:48:33.818630Z','main',0,1,'2026-12-24T23:48:31.748225Z','2026-12-24T23:48:33.790529Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch','966563ac3b75eb2307e1fce3312bad6d','2026-12-24T23:48:37.288051Z','main',0,1,'2026-12-24T23:48:31.748225Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:33.818630Z','replica',0,1,'2026-12-24T23:48:31.748225Z','2026-12-24T23:48:33.790529Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:37.288051Z','replica',0,1,'2026-12-24T23:48:31.748225Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch/map','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:33.832688Z','replica',0,0,'2026-12-24T23:48:31.738094Z',NULL,'corrupt',NULL);
INSERT INTO "checks" VALUES('Batch/map','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:33.842051Z','replica',0,1,'2026-12-24T23:48:31.738094Z','2026-12-24T23:48:33.790529Z','corrupt',NULL);
INSERT INTO "checks" VALUES('Batch/map','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:33.886069Z','replica',0,0,'2026-12-24T23:48:31.738094Z',NULL,NULL,NULL);
INSERT INTO "checks" VALUES('Batch/map','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:37.288051Z','replica',0,2,'2026-12-24T23:48:36.742208Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch/map','fbeb3b7cb936d398fc1f5f2ea3547513','2026-12-24T23:48:33.818630Z','second',0,1,'2026-12-24T23:48:31.738094Z','2026-12-24T23:48:33.790529Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch/map','fbeb3b7cb936d398fc1f5f2ea3547513','2026-12-24T23:48:37.288051Z','second',0,2,'2026-12-24T23:48:36.742208Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch/withdrawn','966563ac3b75eb2307e1fce3312bad6d','2026-12-24T23:48:33.818630Z','main',0,2,'2026-12-24T23:48:32.788045Z','2026-12-24T23:48:33.790529Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch/withdrawn','966563ac3b75eb2307e1fce3312bad6d','2026-12-24T23:48:37.288051Z','main',0,2,'2026-12-24T23:48:32.788045Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch/withdrawn','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:33.818630Z','replica',0,2,'2026-12-24T23:48:32.788045Z','2026-12-24T23:48:33.790529Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch/withdrawn','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:37.288051Z','replica',0,2,'2026-12-24T23:48:32.788045Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('Empty','966563ac3b75eb2307e1fce3312bad6d','2026-12-24T23:48:37.288051Z','main',0,1,'2026-12-24T23:48:36.590770Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('Empty','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:37.288051Z','replica',0,1,'2026-12-24T23:48:36.590770Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('Legacy','966563ac3b75eb2307e1fce3312bad6d','2026-12-24T23:48:33.818630Z','main',0,1,'2026-12-24T23:48:28.211305Z','2026-12-24T23:48:33.790529Z',NULL,NULL);
INSERT INTO "checks" VALUES('Legacy','966563ac3b75eb2307e1fce3312bad6d','2026-12-24T23:48:37.288051Z','main',0,1,'2026-12-24T23:48:28.211305Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('Legacy','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:33.818630Z','replica',0,1,'2026-12-24T23:48:28.211305Z','2026-12-24T23:48:33.790529Z',NULL,NULL);
INSERT INTO "checks" VALUES('Legacy','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:37.288051Z','replica',0,1,'2026-12-24T23:48:28.211305Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('Legacy/plain','3410e4db59e64290b1c0cd814e4ad7f5','2026-12-24T23:48:33.818630Z','legacy',0,1,'2020-01-01T10:00:00.000000Z','2026-12-24T23:48:33.790529Z',NULL,NULL);
INSERT INTO "checks" VALUES('Legacy/plain','3410e4db59e64290b1c0cd814e4ad7f5','2026-12-24T23:48:37.288051Z','legacy',0,1,'2020-01-01T10:00:00.000000Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('Legacy/shelf','3410e4db59e64290b1c0cd814e4ad7f5','2026-12-24T23:48:33.818630Z','legacy',0,1,'2020-01-01T10:00:00.000000Z','2026-12-24T23:48:33.790529Z',NULL,NULL);
INSERT INTO "checks" VALUES('Legacy/shelf','3410e4db59e64290b1c0cd814e4ad7f5','2026-12-24T23:48:37.288051Z','legacy',0,1,'2020-01-01T10:00:00.000000Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('Legacy/shelf/letters','3410e4db59e64290b1c0cd814e4ad7f5','2026-12-24T23:48:33.818630Z','legacy',0,2,'2020-01-01T10:00:00.000001Z','2026-12-24T23:48:33.790529Z',NULL,NULL);
INSERT INTO "checks" VALUES('Legacy/shelf/letters','3410e4db59e64290b1c0cd814e4ad7f5','2026-12-24T23:48:37.288051Z','legacy',0,2,'2020-01-01T10:00:00.000001Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('book','966563ac3b75eb2307e1fce3312bad6d','2026-12-24T23:48:33.818630Z','main',0,4,'2026-12-24T23:48:30.778485Z','2026-12-24T23:48:33.790529Z',NULL,NULL);
INSERT INTO "checks" VALUES('book','966563ac3b75eb2307e1fce3312bad6d','2026-12-24T23:48:37.288051Z','main',0,4,'2026-12-24T23:48:30.778485Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
INSERT INTO "checks" VALUES('book','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:33.818630Z','replica',0,4,'2026-12-24T23:48:30.778485Z','2026-12-24T23:48:33.790529Z',NULL,NULL);
INSERT INTO "checks" VALUES('book','f1bd75306cf02a3ccac82326733be6c6','2026-12-24T23:48:37.288051Z','replica',0,4,'2026-12-24T23:48:30.778485Z','2026-12-24T23:48:37.247624Z',NULL,NULL);
CREATE TABLE claims (
	id TEXT NOT NULL, 
	path TEXT NOT NULL, 
	size BIGINT NOT NULL, 
	external_id TEXT, 
	job TEXT NOT NULL, 
	made DOUBLE NOT NULL, 
	PRIMARY KEY (id)
);
CREATE TABLE clients (
	id TEXT NOT NULL, 
	name TEXT NOT NULL, 
	secret_hash TEXT NOT NULL, 
	grants TEXT NOT NULL, 
	created TEXT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "clients" VALUES('scanner','scanner','f28e96f5dd7839be937bc9729d5ef44ca78707e3306bc51876709963ab4d8c4b','{"scopes":["admin"],"under":[""],"locations":["file:///srv/sample/source"]}','2026-12-24T23:48:34.287789Z');
CREATE TABLE copies (
	path TEXT NOT NULL, 
	root TEXT NOT NULL, 
	version INTEGER NOT NULL, 
	behind BOOLEAN NOT NULL, 
	retry DOUBLE NOT NULL, 
	error TEXT, 
	outcome TEXT, 
	since DOUBLE NOT NULL, 
	checked DOUBLE, 
	checked_version INTEGER DEFAULT '0' NOT NULL, 
	begun DOUBLE, 
	cursor TEXT DEFAULT '' NOT NULL, 
	files_read BIGINT DEFAULT '0' NOT NULL, 
	bytes_read BIGINT DEFAULT '0' NOT NULL, 
	wanted DOUBLE, 
	pace BIGINT, 
	holder TEXT, 
	lease DOUBLE DEFAULT '0' NOT NULL, had INTEGER DEFAULT '0' NOT NULL, asked BIGINT DEFAULT '0' NOT NULL, begun_after BIGINT DEFAULT '0' NOT NULL, checked_after BIGINT DEFAULT '0' NOT NULL, 
	PRIMARY KEY (path, root)
);
INSERT INTO "copies" VALUES('Legacy','main',1,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,1,NULL,'',1,32,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Legacy','replica',1,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,1,NULL,'',1,32,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Legacy/shelf','legacy',1,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,1,NULL,'',2,272,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Legacy/shelf/letters','legacy',2,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,2,NULL,'',6,791,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Legacy/plain','legacy',1,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,1,NULL,'',1,5,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Adopted','main',1,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,1,NULL,'',1,32,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Adopted','replica',1,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,1,NULL,'',1,32,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Adopted/plain','main',2,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,2,NULL,'',3,241,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Adopted/shelf','main',1,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,1,NULL,'',2,272,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Adopted/plain','replica',2,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,2,NULL,'',3,241,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Adopted/shelf','replica',1,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,1,NULL,'',2,272,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Adopted/shelf/letters','main',3,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,3,NULL,'',6,1648,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Adopted/shelf/letters','replica',3,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,3,NULL,'',6,1648,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('book','main',4,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,4,NULL,'',11,3011,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('book','replica',4,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,4,NULL,'',11,3011,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Batch','main',1,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,1,NULL,'',1,32,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Batch','replica',1,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,1,NULL,'',1,32,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Batch/withdrawn','main',2,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,2,NULL,'',3,270,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Batch/map','replica',2,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,2,NULL,'',3,422,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Batch/withdrawn','replica',2,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,2,NULL,'',3,270,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Batch/map','second',2,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,2,NULL,'',3,422,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Empty','main',1,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,1,NULL,'',1,32,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Empty','replica',1,0,0.0,NULL,NULL,1.79815611724762392043e+09,1.79815611724762392043e+09,1,NULL,'',1,32,NULL,NULL,'5167ab0e985e4b1ea3d50633958e88ff',0.0,0,2,2,2);
CREATE TABLE dbos_migrations (version INTEGER NOT NULL PRIMARY KEY);
INSERT INTO "dbos_migrations" VALUES(142);
CREATE TABLE deliveries (
	sequence INTEGER NOT NULL, 
	id TEXT NOT NULL, 
	hook TEXT NOT NULL, 
	type TEXT NOT NULL, 
	time TEXT NOT NULL, 
	data TEXT NOT NULL, 
	status TEXT NOT NULL, 
	due DOUBLE NOT NULL, 
	tries TEXT NOT NULL, 
	PRIMARY KEY (sequence)
);
INSERT INTO "deliveries" VALUES(1,'msg_27bdcf2605d64350b769b515a8321f8a','bfe0d5df1e914db0a19931e6a49b5e66','version.created','2026-12-24T23:48:36.742208Z','{"path":"Batch/map","version":"v2","agent":"operator"}','pending',1.79815611677929639814e+09,'[]');
CREATE TABLE deposit_items (
	deposit TEXT NOT NULL, 
	upload TEXT NOT NULL, 
	"key" TEXT NOT NULL, 
	size BIGINT NOT NULL, 
	etag TEXT, 
	tag TEXT, 
	PRIMARY KEY (deposit, upload, "key")
);
INSERT INTO "deposit_items" VALUES('8cd6bb26c51a4337ad03bf2e0fff1b35','','ca978112ca1bbdcafac231b39a23dc4d',8,'bf5f3461956c8f4ab9d7c0877c1505ad','1442025:8:1798156116532014248');
CREATE TABLE deposit_jobs (
	deposit TEXT NOT NULL, 
	job TEXT NOT NULL, 
	PRIMARY KEY (deposit, job)
);
INSERT INTO "deposit_jobs" VALUES('8cd6bb26c51a4337ad03bf2e0fff1b35','d4934df0d7d144a6b17de04dbd32367d');
CREATE TABLE deposit_uploads (
	id TEXT NOT NULL, 
	deposit TEXT NOT NULL, 
	path TEXT NOT NULL, 
	s3_id TEXT NOT NULL, 
	PRIMARY KEY (id)
);
CREATE TABLE deposits (
	id TEXT NOT NULL, 
	owner TEXT NOT NULL, 
	area TEXT NOT NULL, 
	created DOUBLE NOT NULL, 
	expires DOUBLE NOT NULL, used BIGINT DEFAULT '0' NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "deposits" VALUES('8cd6bb26c51a4337ad03bf2e0fff1b35','urn:storage-api:client:scanner','file:///srv/sample/data/deposits',1.79815611646283245086e+09,5.11351611646283245099e+09,8);
CREATE TABLE digests (
	object BIGINT NOT NULL, 
	value TEXT NOT NULL, 
	digest TEXT NOT NULL, 
	PRIMARY KEY (object, value, digest)
)
 WITHOUT ROWID

;
INSERT INTO "digests" VALUES(9,'5dbcbedb00d131a29e0593f976f2b43794293923919ad42766de817fec824a6262799fec8d04cb9b17c48e8eae912658','7692c3ad3540bb803c020b3aee66cd8887123234ea0c6e7143c0add73ff431ed');
INSERT INTO "digests" VALUES(9,'f97c5d29941bfb1b2fdab0874906ab82','7692c3ad3540bb803c020b3aee66cd8887123234ea0c6e7143c0add73ff431ed');
CREATE TABLE "durable_object_state" (
    "application_name" TEXT NOT NULL,
    "object_name" TEXT NOT NULL,
    "object_id" TEXT NOT NULL,
    "key" TEXT NOT NULL,
    "value" TEXT NOT NULL,
    "serialization" TEXT,
    "updated_at" INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    PRIMARY KEY ("application_name", "object_name", "object_id", "key")
);
CREATE TABLE entries (
	object BIGINT NOT NULL, 
	path TEXT NOT NULL, 
	last INTEGER NOT NULL, 
	first INTEGER NOT NULL, 
	name TEXT, 
	size BIGINT NOT NULL, 
	binary_count BIGINT, 
	digest TEXT, 
	content_type TEXT, 
	content_path TEXT, 
	created TEXT NOT NULL, 
	created_by TEXT, 
	modified TEXT NOT NULL, 
	modified_by TEXT, 
	properties TEXT, 
	folded TEXT NOT NULL, original_modified TEXT, other_digests TEXT, words TEXT DEFAULT '' NOT NULL, sort_key TEXT DEFAULT '' NOT NULL, 
	PRIMARY KEY (object, path, last)
)
 WITHOUT ROWID

;
INSERT INTO "entries" VALUES(3,'one.txt',2147483647,1,NULL,3,NULL,'05f70341078acf6a06d423d21720f9643d5f953626d88a02636dc3a9e79582aeb0c820857fd3f8dc502aa8360d2c8fa97a985fda5b629b809cad18ffb62d3899','text/plain','v01/content/2','2015-01-01T00:00:00.000000Z','ann','2016-01-01T00:00:00.000000Z',NULL,NULL,'one.txt',NULL,NULL,' one txt | ','one.txt');
INSERT INTO "entries" VALUES(3,'private.txt',1,1,NULL,7,NULL,'9d9f1d99d6a2e8488d0c330269f0a15d1f56bd4b309c840ff678fc6a32f15e2cf6efaf76e4d5471e7af9f88a12014a7ae6f91fa2e08fc622493920a555290c93','text/plain','v01/content/3','2015-01-01T00:00:00.000000Z','ann','2016-01-01T00:00:00.000000Z',NULL,NULL,'private.txt',NULL,NULL,' private txt | ','private.txt');
INSERT INTO "entries" VALUES(4,'a',2147483647,1,NULL,5,NULL,'ccdd3da9f299d11b7b081cd53e7b1c4b1fead5945323f70227424ac6f262314f26e29eb6f23566f871552b4db29267dc1091e5ec0af909acad0dcb5cb4099e2a','application/octet-stream','v1/content/0','2020-01-01T10:00:00.000000Z',NULL,'2020-01-01T10:00:00.000000Z',NULL,NULL,'a',NULL,NULL,' a | ','a');
INSERT INTO "entries" VALUES(6,'a',2147483647,1,NULL,5,NULL,'ccdd3da9f299d11b7b081cd53e7b1c4b1fead5945323f70227424ac6f262314f26e29eb6f23566f871552b4db29267dc1091e5ec0af909acad0dcb5cb4099e2a','application/octet-stream','v1/content/0','2020-01-01T10:00:00.000000Z',NULL,'2020-01-01T10:00:00.000000Z',NULL,NULL,'a',NULL,NULL,' a | ','a');
INSERT INTO "entries" VALUES(8,'one.txt',2147483647,1,NULL,3,NULL,'05f70341078acf6a06d423d21720f9643d5f953626d88a02636dc3a9e79582aeb0c820857fd3f8dc502aa8360d2c8fa97a985fda5b629b809cad18ffb62d3899','text/plain','v01/content/2','2015-01-01T00:00:00.000000Z','ann','2016-01-01T00:00:00.000000Z',NULL,NULL,'one.txt',NULL,NULL,' one txt | ','one.txt');
INSERT INTO "entries" VALUES(9,'Page é.txt',2147483647,1,NULL,3,NULL,'7692c3ad3540bb803c020b3aee66cd8887123234ea0c6e7143c0add73ff431ed','text/plain','v1/content/Page_e~e331d417.txt','2026-12-24T23:48:30.056021Z','operator','2026-12-24T23:48:30.056021Z','operator',NULL,'page e.txt','2026-12-24T23:48:29.878354Z','sha384:5dbcbedb00d131a29e0593f976f2b43794293923919ad42766de817fec824a6262799fec8d04cb9b17c48e8eae912658',' page e txt | ','page e.txt');
INSERT INTO "entries" VALUES(9,'a.xml',2147483647,2,NULL,25,NULL,'7d2f6edbbba7a01089a76d38d1801d2c3451ad0d49572725655682f7191a374f','text/xml','v2/content/a.xml','2026-12-24T23:48:30.272375Z','operator','2026-12-24T23:48:30.272375Z','operator',NULL,'a.xml','2026-12-24T23:48:30.175428Z',NULL,' a xml | ','a.xml');
INSERT INTO "entries" VALUES(9,'blank',2147483647,2,NULL,0,0,NULL,NULL,NULL,'2026-12-24T23:48:30.272375Z','operator','2026-12-24T23:48:30.272375Z','operator',NULL,'blank',NULL,NULL,' blank | ','blank');
INSERT INTO "entries" VALUES(12,'a',2147483647,1,NULL,3,NULL,'60be9861750facbfad8758254a2f76c0cfe78d54459a3bc187d49b1401fcd8e8','application/octet-stream','v1/content/a','2026-12-24T23:48:31.738094Z','operator','2026-12-24T23:48:31.738094Z','operator',NULL,'a','2026-12-24T23:48:31.612180Z',NULL,' a | ','a');
INSERT INTO "entries" VALUES(13,'a',1,1,NULL,9,NULL,'fd60c459d03b66a8600f5c72ca868c83ad2708810fa3140b03abb35b3b91d931','application/octet-stream','v1/content/a','2026-12-24T23:48:31.740172Z','operator','2026-12-24T23:48:31.740172Z','operator',NULL,'a','2026-12-24T23:48:31.612476Z',NULL,' a | ','a');
CREATE TABLE events (
	sequence INTEGER NOT NULL, 
	time TEXT NOT NULL, 
	action TEXT NOT NULL, 
	path TEXT, 
	agent TEXT NOT NULL, 
	succeeded BOOLEAN NOT NULL, 
	detail TEXT NOT NULL, 
	job TEXT, facts TEXT, origin BIGINT, 
	PRIMARY KEY (sequence)
);
INSERT INTO "events" VALUES(1,'2026-12-24T23:48:28.251494Z','creation','Legacy','operator',1,'Created the container.',NULL,NULL,NULL);
INSERT INTO "events" VALUES(2,'2026-12-24T23:48:28.598910Z','creation','Adopted','operator',1,'Created the container.',NULL,NULL,NULL);
INSERT INTO "events" VALUES(3,'2026-12-24T23:48:28.737416Z','import','Adopted/plain','operator',1,'Adopted plain from a mounted root, up to v1.','e430bc51d5d24e05b0848ccab73f8a65',NULL,NULL);
INSERT INTO "events" VALUES(4,'2026-12-24T23:48:28.737837Z','import','Adopted/shelf','operator',1,'Adopted info:fedora/shelf from a mounted root, up to v1.','e430bc51d5d24e05b0848ccab73f8a65',NULL,NULL);
INSERT INTO "events" VALUES(5,'2026-12-24T23:48:28.819947Z','import','Adopted/shelf/letters','operator',1,'Adopted info:fedora/shelf/letters from a mounted root, up to v02.','e430bc51d5d24e05b0848ccab73f8a65',NULL,NULL);
INSERT INTO "events" VALUES(6,'2026-12-24T23:48:28.829945Z','import','Adopted','operator',1,'An adoption. The root ''legacy'' can be retired, if nothing writes to it any more: every object in it has been taken in whole, and read back.','e430bc51d5d24e05b0848ccab73f8a65',NULL,NULL);
INSERT INTO "events" VALUES(7,'2026-12-24T23:48:28.911132Z','replication','Adopted','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL,'{"version":"v1","root":"replica"}',NULL);
INSERT INTO "events" VALUES(8,'2026-12-24T23:48:28.911132Z','replication','Adopted/shelf','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL,'{"version":"v1","root":"replica"}',NULL);
INSERT INTO "events" VALUES(9,'2026-12-24T23:48:28.986462Z','replication','Adopted/plain','storage-api',1,'The copy in ''replica'' was brought up to v2.',NULL,'{"version":"v2","root":"replica"}',NULL);
INSERT INTO "events" VALUES(10,'2026-12-24T23:48:29.064019Z','replication','Adopted/shelf/letters','storage-api',1,'The copy in ''replica'' was brought up to v2.',NULL,'{"version":"v2","root":"replica"}',NULL);
INSERT INTO "events" VALUES(11,'2026-12-24T23:48:29.852028Z','purge','Adopted/shelf/letters','operator',1,'Purged a file (sha512:9d9f1d99d6a2e8488d0c330269f0a15d1f56bd4b309c840ff678fc6a32f15e2cf6efaf76e4d5471e7af9f88a12014a7ae6f91fa2e08fc622493920a555290c93), in v03. The reason given: A takedown','9789502292a6450cb7a4fc8209ffc2ca','{"version":"v03"}',NULL);
INSERT INTO "events" VALUES(12,'2026-12-24T23:48:30.103011Z','import','book','operator',1,'Made v1.','db95855329b4476facf9e46702bf721b','{"version":"v1"}',NULL);
INSERT INTO "events" VALUES(13,'2026-12-24T23:48:30.162018Z','replication','book','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL,'{"version":"v1","root":"replica"}',NULL);
INSERT INTO "events" VALUES(14,'2026-12-24T23:48:30.363396Z','import','book','operator',1,'Made v2.','820d54a97e6d4e96800f470924b52d6e','{"version":"v2"}',NULL);
INSERT INTO "events" VALUES(15,'2026-12-24T23:48:30.459826Z','replication','book','storage-api',1,'The copy in ''replica'' was brought up to v2.',NULL,'{"version":"v2","root":"replica"}',NULL);
INSERT INTO "events" VALUES(16,'2026-12-24T23:48:30.579143Z','change','book','operator',1,'Changed tags, externalId, quota, in v3.',NULL,'{"version":"v3"}',NULL);
INSERT INTO "events" VALUES(17,'2026-12-24T23:48:30.629309Z','replication','book','storage-api',1,'The copy in ''replica'' was brought up to v3.',NULL,'{"version":"v3","root":"replica"}',NULL);
INSERT INTO "events" VALUES(18,'2026-12-24T23:48:31.589307Z','purge','book','operator',1,'Purged a file (sha256:2bb80d537b1da3e38bd30361aa855686bde0eacd7162fef6a25fe97bf527a25b), in v4. The reason given: A court order','29930660df034525bbcec2f5b58ed6eb','{"version":"v4"}',NULL);
INSERT INTO "events" VALUES(19,'2026-12-24T23:48:31.782537Z','creation','Batch','operator',1,'Created the container.',NULL,NULL,NULL);
INSERT INTO "events" VALUES(20,'2026-12-24T23:48:31.882052Z','import','Batch/gone','operator',1,'Made v1.','f67fc379b9ee4233b64d83d58f9a8a6d',NULL,NULL);
INSERT INTO "events" VALUES(21,'2026-12-24T23:48:31.882052Z','import','Batch/map','operator',1,'Made v1.','f67fc379b9ee4233b64d83d58f9a8a6d',NULL,NULL);
INSERT INTO "events" VALUES(22,'2026-12-24T23:48:31.882052Z','import','Batch/withdrawn','operator',1,'Made v1.','f67fc379b9ee4233b64d83d58f9a8a6d',NULL,NULL);
INSERT INTO "events" VALUES(23,'2026-12-24T23:48:31.890812Z','import','Batch','operator',1,'A batch. Groups done: 3 of 3.','f67fc379b9ee4233b64d83d58f9a8a6d',NULL,NULL);
INSERT INTO "events" VALUES(24,'2026-12-24T23:48:31.973171Z','replication','Batch','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL,'{"version":"v1","root":"replica"}',NULL);
INSERT INTO "events" VALUES(25,'2026-12-24T23:48:31.973171Z','replication','Batch/gone','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL,'{"version":"v1","root":"replica"}',NULL);
INSERT INTO "events" VALUES(26,'2026-12-24T23:48:31.973171Z','replication','Batch/map','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL,'{"version":"v1","root":"replica"}',NULL);
INSERT INTO "events" VALUES(27,'2026-12-24T23:48:31.973171Z','replication','Batch/withdrawn','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL,'{"version":"v1","root":"replica"}',NULL);
INSERT INTO "events" VALUES(28,'2026-12-24T23:48:32.188148Z','migration','Batch/map','operator',1,'Moved from ''main'' to ''second''.','f56ed58befdf4bcb9df8a369e941bf02','{"root":"second","source":"main"}',NULL);
INSERT INTO "events" VALUES(29,'2026-12-24T23:48:32.194152Z','migration','Batch/map','operator',1,'Objects: 1. Versions copied: 1.','f56ed58befdf4bcb9df8a369e941bf02',NULL,NULL);
INSERT INTO "events" VALUES(30,'2026-12-24T23:48:32.326467Z','deletion','Batch/gone','operator',1,'Deleted, in v2.',NULL,'{"version":"v2"}',NULL);
INSERT INTO "events" VALUES(31,'2026-12-24T23:48:32.375433Z','replication','Batch/gone','storage-api',1,'The copy in ''replica'' was brought up to v2.',NULL,'{"version":"v2","root":"replica"}',NULL);
INSERT INTO "events" VALUES(32,'2026-12-24T23:48:32.730855Z','purge','Batch/gone','operator',1,'Purged. The reason given: Withdrawn','91e268e6e7c842cfa218f8b80c86674e',NULL,NULL);
INSERT INTO "events" VALUES(33,'2026-12-24T23:48:32.842221Z','deletion','Batch/withdrawn','operator',1,'Deleted, in v2.',NULL,'{"version":"v2"}',NULL);
INSERT INTO "events" VALUES(34,'2026-12-24T23:48:32.884097Z','replication','Batch/withdrawn','storage-api',1,'The copy in ''replica'' was brought up to v2.',NULL,'{"version":"v2","root":"replica"}',NULL);
INSERT INTO "events" VALUES(35,'2026-12-24T23:48:33.059085Z','replication','Legacy','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL,'{"version":"v1","root":"replica"}',NULL);
INSERT INTO "events" VALUES(36,'2026-12-24T23:48:33.106298Z','replication','','operator',1,'Objects: 1. Versions copied: 1.','889bde4ee23b43d7a3f61cbffe721db4',NULL,NULL);
INSERT INTO "events" VALUES(37,'2026-12-24T23:48:33.855086Z','audit','Batch/map','operator',0,'The copy in ''replica'' is damaged. Problems: 1 corrupt.','de1d8f516e7e40e4830d43a82480afe5','{"root":"replica","problems":1}',NULL);
INSERT INTO "events" VALUES(38,'2026-12-24T23:48:33.886458Z','repair','Batch/map','operator',1,'v1/content/a in ''replica'' was corrupt, and is repaired. What was there is at file:///srv/sample/replica/extensions/storage-api/quarantine/31628c85bed9890f7e92b50f192e9acda06c42aa768ac916f711de0b3c1b176c/20261224T234833Z-e54b1372/v1/content/a.','de1d8f516e7e40e4830d43a82480afe5','{"root":"replica"}',NULL);
INSERT INTO "events" VALUES(39,'2026-12-24T23:48:33.893200Z','audit','','operator',1,'Copies checked: 21. Repairs: 1. Open problems: 0.','de1d8f516e7e40e4830d43a82480afe5','{"copies":21,"problems":0,"repairs":1}',NULL);
INSERT INTO "events" VALUES(40,'2026-12-24T23:48:34.230986Z','export','book','operator',1,'Exported v4 to file:///srv/sample/out.zip. Files: 1.','356adfbec3b64d3eb856359633bf7182','{"version":"v4"}',NULL);
INSERT INTO "events" VALUES(41,'2026-12-24T23:48:34.291709Z','grant',NULL,'operator',1,'Added the client scanner, with {"scopes":["admin"],"under":[""],"locations":["file:///srv/sample/source"]}',NULL,NULL,NULL);
INSERT INTO "events" VALUES(42,'2026-12-24T23:48:34.612871Z','grant',NULL,'operator',1,'Added the user archivist, with {"scopes":["read"],"under":["Batch"],"locations":[]}',NULL,NULL,NULL);
INSERT INTO "events" VALUES(43,'2026-12-24T23:48:36.454979Z','grant','','scanner',1,'Registered the webhook bfe0d5df1e914db0a19931e6a49b5e66, to 127.0.0.1:42779.',NULL,NULL,NULL);
INSERT INTO "events" VALUES(44,'2026-12-24T23:48:36.631225Z','creation','Empty','operator',1,'Created the container.',NULL,NULL,NULL);
INSERT INTO "events" VALUES(45,'2026-12-24T23:48:36.676187Z','replication','Empty','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL,'{"version":"v1","root":"replica"}',NULL);
INSERT INTO "events" VALUES(46,'2026-12-24T23:48:36.787855Z','change','Batch/map','operator',1,'Changed tags, in v2.',NULL,'{"version":"v2"}',NULL);
INSERT INTO "events" VALUES(47,'2026-12-24T23:48:36.850142Z','replication','Batch/map','storage-api',1,'The copy in ''replica'' was brought up to v2.',NULL,'{"version":"v2","root":"replica"}',NULL);
INSERT INTO "events" VALUES(48,'2026-12-24T23:48:37.059251Z','replication','','operator',1,'Objects: 0. Versions copied: 0.','2297336480a047aaad75761b8f6aace9',NULL,NULL);
INSERT INTO "events" VALUES(49,'2026-12-24T23:48:37.314153Z','audit','','operator',1,'Copies checked: 23. Repairs: 0. Open problems: 0.','95438f1261b44922b7f042ce11115810','{"copies":23,"problems":0}',NULL);
CREATE TABLE "external_objects" (
    "object_key" TEXT NOT NULL,
    "store_id" TEXT NOT NULL,
    "workflow_uuid" TEXT NOT NULL,
    "created_at" INTEGER NOT NULL,
    PRIMARY KEY ("store_id", "object_key")
);
CREATE TABLE facts (
	name TEXT NOT NULL, 
	value TEXT NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "facts" VALUES('database file','2f7372762f73616d706c652f646174612f73746f726167652d6170692e73716c697465');
INSERT INTO "facts" VALUES('root list','{"repository":"2026-12-24T23:48:27.782035Z","generation":8,"roots":[{"name":"main","uri":"file:///srv/sample/main","role":"writable","id":"966563ac3b75eb2307e1fce3312bad6d"},{"name":"replica","uri":"file:///srv/sample/replica","role":"replica","id":"f1bd75306cf02a3ccac82326733be6c6"},{"name":"second","uri":"file:///srv/sample/second","role":"writable","id":"fbeb3b7cb936d398fc1f5f2ea3547513"},{"name":"legacy","uri":"file:///srv/sample/legacy","role":"mount","mount":"Legacy","id":"3410e4db59e64290b1c0cd814e4ad7f5"}],"latestPurges":["91e268e6e7c842cfa218f8b80c86674e"],"hasAdopted":true}');
INSERT INTO "facts" VALUES('id prefix','urn:storage-api:');
INSERT INTO "facts" VALUES('indexed root','2026-12-24T23:48:27.782035Z');
INSERT INTO "facts" VALUES('last purge of previews','b41a4bb8ded04e539bffa5db3fb89f2b');
INSERT INTO "facts" VALUES('last audit request','2');
INSERT INTO "facts" VALUES('link key 0020812','7cd19434e735a5c7cfc5d0b18ec84c1e53ac3373b444215e7d675669145d26a1');
CREATE TABLE failed_sign_ins (
	who TEXT NOT NULL, 
	since DOUBLE NOT NULL, 
	failures INTEGER NOT NULL, 
	PRIMARY KEY (who)
);
CREATE TABLE form_answers (
	id TEXT NOT NULL, 
	answer BLOB, 
	expires DOUBLE NOT NULL, 
	PRIMARY KEY (id)
);
CREATE TABLE format_queue (
	object BIGINT NOT NULL, 
	due DOUBLE NOT NULL, 
	tries INTEGER NOT NULL, 
	holder TEXT, 
	PRIMARY KEY (object)
)
 WITHOUT ROWID

;
INSERT INTO "format_queue" VALUES(3,0.0,0,NULL);
INSERT INTO "format_queue" VALUES(4,0.0,0,NULL);
INSERT INTO "format_queue" VALUES(6,0.0,0,NULL);
INSERT INTO "format_queue" VALUES(8,0.0,0,NULL);
INSERT INTO "format_queue" VALUES(9,0.0,0,NULL);
INSERT INTO "format_queue" VALUES(12,0.0,0,NULL);
INSERT INTO "format_queue" VALUES(13,0.0,0,NULL);
CREATE TABLE formats (
	digest TEXT NOT NULL, 
	extension TEXT NOT NULL, 
	puid TEXT, 
	name TEXT, 
	version TEXT, 
	basis TEXT NOT NULL, 
	mismatch BOOLEAN NOT NULL, 
	identified TEXT NOT NULL, 
	tool TEXT NOT NULL, 
	edition BIGINT NOT NULL, 
	PRIMARY KEY (digest, extension)
)
 WITHOUT ROWID

;
INSERT INTO "formats" VALUES('05f70341078acf6a06d423d21720f9643d5f953626d88a02636dc3a9e79582aeb0c820857fd3f8dc502aa8360d2c8fa97a985fda5b629b809cad18ffb62d3899','txt','x-fmt/111','Plain Text File',NULL,'text',0,'2026-12-24T23:48:33.539083Z','Siegfried 1.11.9, PRONOM v125',12520260119);
INSERT INTO "formats" VALUES('60be9861750facbfad8758254a2f76c0cfe78d54459a3bc187d49b1401fcd8e8','','x-fmt/111','Plain Text File',NULL,'text',0,'2026-12-24T23:48:33.544713Z','Siegfried 1.11.9, PRONOM v125',12520260119);
INSERT INTO "formats" VALUES('7692c3ad3540bb803c020b3aee66cd8887123234ea0c6e7143c0add73ff431ed','txt','x-fmt/111','Plain Text File',NULL,'text',0,'2026-12-24T23:48:33.560370Z','Siegfried 1.11.9, PRONOM v125',12520260119);
INSERT INTO "formats" VALUES('7d2f6edbbba7a01089a76d38d1801d2c3451ad0d49572725655682f7191a374f','xml','fmt/101','Extensible Markup Language','1.0','signature',0,'2026-12-24T23:48:33.562084Z','Siegfried 1.11.9, PRONOM v125',12520260119);
INSERT INTO "formats" VALUES('9d9f1d99d6a2e8488d0c330269f0a15d1f56bd4b309c840ff678fc6a32f15e2cf6efaf76e4d5471e7af9f88a12014a7ae6f91fa2e08fc622493920a555290c93','txt','x-fmt/111','Plain Text File',NULL,'text',0,'2026-12-24T23:48:33.554526Z','Siegfried 1.11.9, PRONOM v125',12520260119);
INSERT INTO "formats" VALUES('ccdd3da9f299d11b7b081cd53e7b1c4b1fead5945323f70227424ac6f262314f26e29eb6f23566f871552b4db29267dc1091e5ec0af909acad0dcb5cb4099e2a','','x-fmt/111','Plain Text File',NULL,'text',0,'2026-12-24T23:48:33.529358Z','Siegfried 1.11.9, PRONOM v125',12520260119);
INSERT INTO "formats" VALUES('fd60c459d03b66a8600f5c72ca868c83ad2708810fa3140b03abb35b3b91d931','','x-fmt/111','Plain Text File',NULL,'text',0,'2026-12-24T23:48:33.548388Z','Siegfried 1.11.9, PRONOM v125',12520260119);
CREATE TABLE hooks (
	sequence INTEGER NOT NULL, 
	id TEXT NOT NULL, 
	url TEXT NOT NULL, 
	under TEXT NOT NULL, 
	events TEXT NOT NULL, 
	secret TEXT NOT NULL, 
	created TEXT NOT NULL, 
	created_by TEXT NOT NULL, 
	holder TEXT, 
	lease DOUBLE NOT NULL, 
	PRIMARY KEY (sequence), 
	UNIQUE (id)
);
INSERT INTO "hooks" VALUES(1,'bfe0d5df1e914db0a19931e6a49b5e66','http://127.0.0.1:42779/hook','','version.created resource.deleted resource.purged export.finished job.failed fixity.failed','whsec_mEGuS+vwpXdRQ1Ywp650+kaqXen2zyqGZACj/UvLZhY=','2026-12-24T23:48:36.451722Z','scanner',NULL,0.0);
CREATE TABLE job_items (
	job BIGINT NOT NULL, 
	number INTEGER NOT NULL, 
	path TEXT NOT NULL, 
	source TEXT, 
	status TEXT NOT NULL, 
	version TEXT, 
	faults TEXT, 
	tries INTEGER NOT NULL, 
	holder TEXT, 
	lease DOUBLE NOT NULL, 
	PRIMARY KEY (job, number)
)
 WITHOUT ROWID

;
INSERT INTO "job_items" VALUES(1,1,'Adopted/plain','Legacy/plain','imported','v1',NULL,0,NULL,0.0);
INSERT INTO "job_items" VALUES(1,2,'Adopted/shelf','Legacy/shelf','imported','v1',NULL,0,NULL,0.0);
INSERT INTO "job_items" VALUES(1,3,'Adopted/shelf/letters','Legacy/shelf/letters','imported','v02',NULL,0,NULL,0.0);
INSERT INTO "job_items" VALUES(6,1,'Batch/gone',NULL,'imported','v1',NULL,1,NULL,0.0);
INSERT INTO "job_items" VALUES(6,2,'Batch/map','file:///srv/sample/source/map','imported','v1',NULL,1,NULL,0.0);
INSERT INTO "job_items" VALUES(6,3,'Batch/withdrawn','file:///srv/sample/source/withdrawn','imported','v1',NULL,1,NULL,0.0);
CREATE TABLE job_parts (
	job TEXT NOT NULL, 
	part TEXT NOT NULL, 
	data BLOB NOT NULL, 
	PRIMARY KEY (job, part)
);
INSERT INTO "job_parts" VALUES('e430bc51d5d24e05b0848ccab73f8a65','request',X'7B22736F75726365223A224C6567616379222C22756E646572223A2241646F70746564222C2264727952756E223A66616C73657D');
INSERT INTO "job_parts" VALUES('e430bc51d5d24e05b0848ccab73f8a65','outcome',X'7B2263616E526574697265223A747275652C22636F6E636C7573696F6E223A2254686520726F6F7420276C6567616379272063616E20626520726574697265642C206966206E6F7468696E672077726974657320746F20697420616E79206D6F72653A206576657279206F626A65637420696E20697420686173206265656E2074616B656E20696E2077686F6C652C20616E642072656164206261636B2E227D');
INSERT INTO "job_parts" VALUES('9789502292a6450cb7a4fc8209ffc2ca','request',X'7B2270617468223A2241646F707465642F7368656C662F6C6574746572732F5B7075726765645D222C22726561736F6E223A22412074616B65646F776E222C2264727952756E223A66616C73657D');
INSERT INTO "job_parts" VALUES('9789502292a6450cb7a4fc8209ffc2ca','outcome',X'7B2264696765737473223A5B223964396631643939643661326538343838643063333330323639663061313564316635366264346233303963383430666636373866633661333266313565326366366566616637366534643534373165376166396638386131323031346137616536663931666132653038666336323234393339323061353535323930633933225D2C226E65775F76657273696F6E223A22763033222C22726561736F6E223A22412074616B65646F776E222C2276657273696F6E73223A5B5D2C226F6363757272656E636573223A5B5D2C22636F70696573223A5B226D61696E222C227265706C696361225D2C227461675F66696C6573223A5B5D2C226F746865725F67726F757073223A5B224C65676163792F7368656C662F6C657474657273225D2C227761726E696E6773223A5B5D2C226572726F7273223A5B5D7D');
INSERT INTO "job_parts" VALUES('db95855329b4476facf9e46702bf721b','request',X'7B22617263686976616C47726F7570223A22626F6F6B222C22617263686976616C47726F75704E616D65223A224120426F6F6B222C22736F75726365223A2266696C653A2F2F2F7372762F73616D706C652F736F75726365222C226973557064617465223A66616C73652C226C6162656C223A226669727374222C2264656C657465457874726173223A747275652C2264727952756E223A66616C73652C22756E7061636B223A747275657D');
INSERT INTO "job_parts" VALUES('820d54a97e6d4e96800f470924b52d6e','request',X'7B22617263686976616C47726F7570223A22626F6F6B222C22736F75726365223A2266696C653A2F2F2F7372762F73616D706C652F736F75726365222C226973557064617465223A747275652C2264656C657465457874726173223A747275652C2264727952756E223A66616C73652C22756E7061636B223A747275657D');
INSERT INTO "job_parts" VALUES('db95855329b4476facf9e46702bf721b','outcome',X'7B22736F757263655F76657273696F6E223A6E756C6C2C226E65775F76657273696F6E223A227631222C226368616E676573223A7B226164646564223A5B5B225061676520C3A92E747874222C6E756C6C2C2237363932633361643335343062623830336330323062336165653636636438383837313233323334656130633665373134336330616464373366663433316564222C332C22746578742F706C61696E222C6E756C6C5D5D2C2272656D6F766564223A5B5D2C226368616E676564223A5B5D2C2272656E616D6564223A5B5D7D2C227761726E696E6773223A5B5D2C22706C616E223A6E756C6C2C22636865636B6564223A322C226578636C75646564223A5B5D2C226C69737473223A5B5B226D616E69666573742D6D64352E747874222C325D2C5B226D616E69666573742D7368613338342E747874222C325D5D2C2269735F756E6368616E676564223A66616C73652C22707265766965776564223A6E756C6C7D');
INSERT INTO "job_parts" VALUES('820d54a97e6d4e96800f470924b52d6e','outcome',X'7B22736F757263655F76657273696F6E223A227631222C226E65775F76657273696F6E223A227632222C226368616E676573223A7B226164646564223A5B5B22612E786D6C222C6E756C6C2C2237643266366564626262613761303130383961373664333864313830316432633334353161643064343935373237323536353536383266373139316133373466222C32352C22746578742F786D6C222C6E756C6C5D2C5B22626C616E6B222C6E756C6C2C6E756C6C2C302C22222C6E756C6C5D5D2C2272656D6F766564223A5B5D2C226368616E676564223A5B5D2C2272656E616D6564223A5B5D7D2C227761726E696E6773223A5B5B227461675F66696C65735F64726F70706564222C2254686520736F75726365206973206E6F742061206261672C20736F206F6E6C79206561726C6965722076657273696F6E73206B65657020746865206261672773207461672066696C65732E222C6E756C6C5D5D2C22706C616E223A6E756C6C2C22636865636B6564223A302C226578636C75646564223A5B5D2C226C69737473223A5B5D2C2269735F756E6368616E676564223A66616C73652C22707265766965776564223A6E756C6C7D');
INSERT INTO "job_parts" VALUES('29930660df034525bbcec2f5b58ed6eb','request',X'7B2270617468223A22626F6F6B2F5B7075726765645D222C22726561736F6E223A224120636F757274206F72646572222C2264727952756E223A66616C73657D');
INSERT INTO "job_parts" VALUES('29930660df034525bbcec2f5b58ed6eb','outcome',X'7B2264696765737473223A5B2232626238306435333762316461336533386264333033363161613835353638366264653065616364373136326665663661323566653937626635323761323562225D2C226E65775F76657273696F6E223A227634222C22726561736F6E223A224120636F757274206F72646572222C2276657273696F6E73223A5B5D2C226F6363757272656E636573223A5B5D2C22636F70696573223A5B226D61696E222C227265706C696361225D2C227461675F66696C6573223A5B5D2C226F746865725F67726F757073223A5B5D2C227761726E696E6773223A5B5D2C226572726F7273223A5B5D7D');
INSERT INTO "job_parts" VALUES('f56ed58befdf4bcb9df8a369e941bf02','request',X'7B22756E646572223A2242617463682F6D6170222C22746F223A227365636F6E64227D');
INSERT INTO "job_parts" VALUES('f56ed58befdf4bcb9df8a369e941bf02','outcome',X'7B226F626A65637473223A312C2276657273696F6E73223A312C226661696C75726573223A5B5D2C227761726E696E6773223A5B5D7D');
INSERT INTO "job_parts" VALUES('91e268e6e7c842cfa218f8b80c86674e','request',X'7B2270617468223A2242617463682F676F6E65222C22726561736F6E223A2257697468647261776E222C2264727952756E223A66616C73657D');
INSERT INTO "job_parts" VALUES('889bde4ee23b43d7a3f61cbffe721db4','request',X'7B22756E646572223A22227D');
INSERT INTO "job_parts" VALUES('889bde4ee23b43d7a3f61cbffe721db4','outcome',X'7B226F626A65637473223A312C2276657273696F6E73223A312C226661696C75726573223A5B5D2C227761726E696E6773223A5B5B22726561645F6F6E6C79222C224C65676163793A20697473206F626A656374732061726520696E20746865206D6F756E74656420726F6F7420276C6567616379272C20616E642077657265206E6F74207265706C6963617465642E20546F206B656570206120636F7079206F66206F6E652C20696D706F727420697420746F20616E6F7468657220706174682E222C224C6567616379225D5D7D');
INSERT INTO "job_parts" VALUES('d0452a4d4b0d4d7b9150f176d62e3bad','request',X'7B22756E646572223A22227D');
INSERT INTO "job_parts" VALUES('d0452a4d4b0d4d7b9150f176d62e3bad','outcome',X'7B22746F6F6C223A2253696567667269656420312E31312E392C2050524F4E4F4D2076313235222C2266696C6573223A372C226661696C6564223A302C226172636869766564223A307D');
INSERT INTO "job_parts" VALUES('de1d8f516e7e40e4830d43a82480afe5','request',X'7B22756E646572223A22222C22726570616972223A747275652C2270726F626C656D734F6E6C79223A66616C73657D');
INSERT INTO "job_parts" VALUES('de1d8f516e7e40e4830d43a82480afe5','outcome',X'7B22636F70696573223A32312C2270726F626C656D73223A5B5D2C2272657061697273223A5B5B5B2242617463682F6D6170222C227265706C696361222C2276312F636F6E74656E742F61222C2261222C22636F7272757074222C22697473207368613235362073686F756C6420626520363062653938363137353066616362666164383735383235346132663736633063666537386435343435396133626331383764343962313430316663643865382C206275742069732037393136373631383537353265376334626330633032643732633363303034663035663737663731333135326465353236343431313264313538626235643664222C313739383135363131332E383237313631335D2C2266696C653A2F2F2F7372762F73616D706C652F7265706C6963612F657874656E73696F6E732F73746F726167652D6170692F71756172616E74696E652F333136323863383562656439383930663765393262353066313932653961636461303663343261613736386163393136663731316465306233633162313736632F3230323631323234543233343833335A2D65353462313337322F76312F636F6E74656E742F61225D5D2C226661696C75726573223A5B5D7D');
INSERT INTO "job_parts" VALUES('356adfbec3b64d3eb856359633bf7182','request',X'7B22617263686976616C47726F7570223A22626F6F6B222C2264657374696E6174696F6E223A2266696C653A2F2F2F7372762F73616D706C652F6F75742E7A6970222C22666F726D6174223A226261676974222C227072656D6973223A747275652C227061636B616765223A227A6970222C226F7665727772697465223A66616C73652C22726573746F7265223A66616C73657D');
INSERT INTO "job_parts" VALUES('356adfbec3b64d3eb856359633bf7182','outcome',X'7B22736F757263655F76657273696F6E223A227634222C2266696C6573223A5B2266696C653A2F2F2F7372762F73616D706C652F6F75742E7A6970225D2C226572726F7273223A5B5D2C227761726E696E6773223A5B5D7D');
INSERT INTO "job_parts" VALUES('2297336480a047aaad75761b8f6aace9','request',X'7B22756E646572223A22227D');
INSERT INTO "job_parts" VALUES('2297336480a047aaad75761b8f6aace9','outcome',X'7B226F626A65637473223A302C2276657273696F6E73223A302C226661696C75726573223A5B5D2C227761726E696E6773223A5B5B22726561645F6F6E6C79222C224C65676163793A20697473206F626A656374732061726520696E20746865206D6F756E74656420726F6F7420276C6567616379272C20616E642077657265206E6F74207265706C6963617465642E20546F206B656570206120636F7079206F66206F6E652C20696D706F727420697420746F20616E6F7468657220706174682E222C224C6567616379225D5D7D');
INSERT INTO "job_parts" VALUES('95438f1261b44922b7f042ce11115810','request',X'7B22756E646572223A22222C22726570616972223A66616C73652C2270726F626C656D734F6E6C79223A66616C73657D');
INSERT INTO "job_parts" VALUES('95438f1261b44922b7f042ce11115810','outcome',X'7B22636F70696573223A32332C2270726F626C656D73223A5B5D2C2272657061697273223A5B5D2C226661696C75726573223A5B5D7D');
INSERT INTO "job_parts" VALUES('d4934df0d7d144a6b17de04dbd32367d','request',X'7B22617263686976616C47726F7570223A2242617463682F6D6170222C22736F75726365223A2266696C653A2F2F2F7372762F73616D706C652F646174612F6465706F736974732F3863643662623236633531613433333761643033626632653066666631623335222C226973557064617465223A747275657D');
INSERT INTO "job_parts" VALUES('36edd0a12220418984ada17e75d8ea1a','request',X'7B2270617468223A2242617463682F77697468647261776E222C22726561736F6E223A2241736B656420666F72222C2264727952756E223A66616C73657D');
INSERT INTO "job_parts" VALUES('36edd0a12220418984ada17e75d8ea1a','notes',X'323032362D31322D32345432333A34383A33322E3738383034355A');
CREATE TABLE jobs (
	sequence INTEGER NOT NULL, 
	id TEXT NOT NULL, 
	type TEXT NOT NULL, 
	path TEXT NOT NULL, 
	owner TEXT NOT NULL, 
	caller TEXT NOT NULL, 
	idempotency_key TEXT, 
	fingerprint TEXT NOT NULL, 
	heading TEXT NOT NULL, 
	writes BOOLEAN NOT NULL, 
	status TEXT NOT NULL, 
	created TEXT NOT NULL, 
	begun TEXT, 
	finished TEXT, 
	files_done BIGINT NOT NULL, 
	files_total BIGINT NOT NULL, 
	bytes_done BIGINT NOT NULL, 
	bytes_total BIGINT NOT NULL, 
	faults TEXT NOT NULL, 
	cancelled BOOLEAN NOT NULL, 
	queue TEXT, 
	workflow TEXT, 
	worker TEXT, 
	runs INTEGER NOT NULL, 
	deaths INTEGER NOT NULL, 
	PRIMARY KEY (sequence), 
	UNIQUE (id)
);
INSERT INTO "jobs" VALUES(1,'e430bc51d5d24e05b0848ccab73f8a65','Adoption','Adopted','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'cbe04af4cee59e349075b3e3ea40800f0b216a0613c9d62f8cc95ff8010f347b','{"source":"Legacy","dryRun":false,"groupsTotal":3,"groupsDone":3,"groupsSkipped":0,"groupsFailed":0}',0,'completed','2026-12-24T23:48:28.449695Z','2026-12-24T23:48:28.457772Z','2026-12-24T23:48:28.827115Z',3,3,1077,0,'{"errors":[],"warnings":[]}',0,NULL,NULL,'12d6571ff10e4b7aa698dececeee3696',1,0);
INSERT INTO "jobs" VALUES(2,'9789502292a6450cb7a4fc8209ffc2ca','Purge','Adopted/shelf/letters','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'08ea19dd692bb219c3c64880c98c404a463b7f175d390e157514087be74dcf89','{"objectPath":"Adopted/shelf/letters/[purged]","reason":"A takedown","dryRun":false}',0,'completed','2026-12-24T23:48:29.137155Z','2026-12-24T23:48:29.142983Z','2026-12-24T23:48:29.849478Z',0,0,0,0,'{"errors":[],"warnings":[]}',0,NULL,NULL,'4ed44774476f48adb605a9715e88dfb2',1,0);
INSERT INTO "jobs" VALUES(3,'db95855329b4476facf9e46702bf721b','ImportJobResult','book','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'e83d0f79b9c227842f6108ff2bf695a45138bb9af6a2b9a8d0a7dbdcd93eb04f','{"source":"file:///srv/sample/source","dryRun":false}',1,'completed','2026-12-24T23:48:29.974431Z','2026-12-24T23:48:29.993283Z','2026-12-24T23:48:30.100749Z',6,6,422,422,'{"errors":[],"warnings":[]}',0,NULL,NULL,'21eab25e16a447da98f01a37a42cf93d',1,0);
INSERT INTO "jobs" VALUES(4,'820d54a97e6d4e96800f470924b52d6e','ImportJobResult','book','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'09ebb96bc64dd4ab6332ac083801dc29dbbedd85910b343a6c400d87f9e7b2bb','{"source":"file:///srv/sample/source","dryRun":false}',1,'completed','2026-12-24T23:48:30.248630Z','2026-12-24T23:48:30.255653Z','2026-12-24T23:48:30.361697Z',2,2,28,28,'{"errors":[],"warnings":[{"code":"tag_files_dropped","message":"The source is not a bag, so only earlier versions keep the bag''s tag files.","path":null}]}',0,NULL,NULL,'7b4ae56471d04e69bd8d5a3b1c99304e',1,0);
INSERT INTO "jobs" VALUES(5,'29930660df034525bbcec2f5b58ed6eb','Purge','book','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'c0c996c66c2e06a1cc75d403b5a2fd9832785781874fcd769dd9e5465769f7c4','{"objectPath":"book/[purged]","reason":"A court order","dryRun":false}',0,'completed','2026-12-24T23:48:30.711970Z','2026-12-24T23:48:30.718701Z','2026-12-24T23:48:31.587660Z',0,0,0,0,'{"errors":[],"warnings":[]}',0,NULL,NULL,'eefa3112777449e8a9eaa5458d8410d8',1,0);
INSERT INTO "jobs" VALUES(6,'f67fc379b9ee4233b64d83d58f9a8a6d','BatchImport','Batch','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'c926a0b1dcd30c14fd7c22ed524f199e7fbf47399ea4752b31bf3bdb8478b22b','{"source":"file:///srv/sample/source","dryRun":false,"groupsTotal":3,"groupsDone":3,"groupsSkipped":0,"groupsFailed":0}',0,'completed','2026-12-24T23:48:31.677490Z','2026-12-24T23:48:31.683171Z','2026-12-24T23:48:31.889287Z',3,3,0,0,'{"errors":[],"warnings":[]}',0,NULL,NULL,'7ed70d740a2a4f489aa948e5a48b6227',1,0);
INSERT INTO "jobs" VALUES(7,'f56ed58befdf4bcb9df8a369e941bf02','Migration','Batch/map','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'a552f297e949cbc541741d014f6e7e4a59725c3f88885940c97de34d9a115675','{"root":"second"}',0,'completed','2026-12-24T23:48:32.039841Z','2026-12-24T23:48:32.046166Z','2026-12-24T23:48:32.191429Z',1,1,3,3,'{"errors":[],"warnings":[]}',0,NULL,NULL,'3fa1cfbe75b14f67ab1fd8b5f0c6ce8a',1,0);
INSERT INTO "jobs" VALUES(8,'91e268e6e7c842cfa218f8b80c86674e','Purge','Batch/gone','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'a544f741139046bd35d81236a8f2081e553af28c3be2adc9ab2d803aaba28b41','{"objectPath":"Batch/gone","reason":"Withdrawn","dryRun":false}',0,'completed','2026-12-24T23:48:32.448937Z','2026-12-24T23:48:32.456304Z','2026-12-24T23:48:32.728793Z',0,0,0,0,'{"errors":[],"warnings":[]}',0,NULL,NULL,'af6e977e447e4ee9bbe1736bef2418f5',1,0);
INSERT INTO "jobs" VALUES(9,'889bde4ee23b43d7a3f61cbffe721db4','Replication','','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a','{}',0,'completed','2026-12-24T23:48:32.931544Z','2026-12-24T23:48:32.934905Z','2026-12-24T23:48:33.099116Z',9,9,0,0,'{"errors":[],"warnings":[{"code":"read_only","message":"Legacy: its objects are in the mounted root ''legacy'', and were not replicated. To keep a copy of one, import it to another path.","path":"Legacy"}]}',0,NULL,NULL,'d2c7ff3058e64584982b6053625bd448',1,0);
INSERT INTO "jobs" VALUES(10,'d0452a4d4b0d4d7b9150f176d62e3bad','Identification','','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a','{}',0,'completed','2026-12-24T23:48:33.298240Z','2026-12-24T23:48:33.303085Z','2026-12-24T23:48:33.579309Z',7,7,55,55,'{"errors":[],"warnings":[]}',0,NULL,NULL,'8773da7f164143f4adad875155514595',1,0);
INSERT INTO "jobs" VALUES(11,'de1d8f516e7e40e4830d43a82480afe5','FixityCheck','','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'52c5fc6fd77e51cecc22dc6dd66f9dd26496ccfa1742e19fd611d062e5a3c634','{"repair":true}',0,'completed','2026-12-24T23:48:33.700141Z','2026-12-24T23:48:33.717828Z','2026-12-24T23:48:33.891749Z',69,69,12570,12570,'{"errors":[],"warnings":[]}',0,NULL,NULL,'0dda96d7e3c1484da35a380c73cee978',1,0);
INSERT INTO "jobs" VALUES(12,'356adfbec3b64d3eb856359633bf7182','Export','book','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'05a5a1a3f873afbcf61cbf4f252eb4f33794ef03565186a99f2897e201ea023d','{"destination":"file:///srv/sample/out.zip","package":"zip"}',0,'completed','2026-12-24T23:48:34.183727Z','2026-12-24T23:48:34.188878Z','2026-12-24T23:48:34.229082Z',1,1,14098,14098,'{"errors":[],"warnings":[]}',0,NULL,NULL,'b24173a5a30146ca9195ab74d7c00798',1,0);
INSERT INTO "jobs" VALUES(13,'2297336480a047aaad75761b8f6aace9','Replication','','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a','{}',0,'completed','2026-12-24T23:48:36.910939Z','2026-12-24T23:48:36.914761Z','2026-12-24T23:48:37.056995Z',10,10,0,0,'{"errors":[],"warnings":[{"code":"read_only","message":"Legacy: its objects are in the mounted root ''legacy'', and were not replicated. To keep a copy of one, import it to another path.","path":"Legacy"}]}',0,NULL,NULL,'203cff2b1db744b28dfa0673ded6b8de',1,0);
INSERT INTO "jobs" VALUES(14,'95438f1261b44922b7f042ce11115810','FixityCheck','','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a','{"repair":false}',0,'completed','2026-12-24T23:48:37.145837Z','2026-12-24T23:48:37.149162Z','2026-12-24T23:48:37.312651Z',73,73,13052,13052,'{"errors":[],"warnings":[]}',0,NULL,NULL,'d41e2231b3da487eaab759afd1ab507b',1,0);
INSERT INTO "jobs" VALUES(15,'d4934df0d7d144a6b17de04dbd32367d','ImportJobResult','Batch/map','urn:storage-api:client:scanner','["scanner","urn:storage-api:client:scanner","{\"scopes\":[\"admin\"],\"under\":[\"\"],\"locations\":[\"file:///srv/sample/source\"]}"]',NULL,'24f656814d8dee7eb1554e1e8e5f9dc90559ca5fd629e3078d3c91d14b3d7a1e','{"source":"file:///srv/sample/data/deposits/8cd6bb26c51a4337ad03bf2e0fff1b35","dryRun":false}',1,'waiting','2026-12-24T23:48:37.411376Z',NULL,NULL,0,0,0,0,'{"errors":[],"warnings":[]}',0,'jobs','d4934df0d7d144a6b17de04dbd32367d-3351995f',NULL,0,0);
INSERT INTO "jobs" VALUES(16,'36edd0a12220418984ada17e75d8ea1a','Purge','Batch/withdrawn','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'3e7c34a069c6e8e7ef7e911d5fc8e0dd176f48cdd50248b0ad680e992270f06a','{"objectPath":"Batch/withdrawn","reason":"Asked for","dryRun":false,"approvedBy":null}',0,'waiting','2026-12-24T23:48:37.463113Z',NULL,NULL,0,0,0,0,'{"errors":[],"warnings":[]}',0,NULL,NULL,NULL,0,0);
CREATE TABLE notifications (
    message_uuid TEXT NOT NULL DEFAULT (hex(randomblob(16))) PRIMARY KEY,
    destination_uuid TEXT NOT NULL,
    topic TEXT,
    message TEXT NOT NULL,
    created_at_epoch_ms INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000), "serialization" TEXT DEFAULT NULL, "consumed" BOOLEAN NOT NULL DEFAULT FALSE, consumed_by_function_id INTEGER,
    FOREIGN KEY (destination_uuid) REFERENCES workflow_status(workflow_uuid) 
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE objects (
	id INTEGER NOT NULL, 
	path TEXT NOT NULL, 
	parent TEXT NOT NULL, 
	type TEXT NOT NULL, 
	ocfl_id TEXT NOT NULL, 
	root TEXT NOT NULL, 
	location TEXT NOT NULL, 
	digest_algorithm TEXT NOT NULL, 
	head INTEGER NOT NULL, 
	inventory_digest TEXT NOT NULL, 
	stored BIGINT NOT NULL, 
	stored_files BIGINT NOT NULL, 
	created TEXT NOT NULL, 
	created_by TEXT, 
	external_id TEXT, 
	folded TEXT NOT NULL, 
	"indexed" DOUBLE NOT NULL, words TEXT DEFAULT '' NOT NULL, sort_key TEXT DEFAULT '' NOT NULL, 
	PRIMARY KEY (id), 
	UNIQUE (path)
);
INSERT INTO "objects" VALUES(1,'Legacy','','Container','urn:storage-api:Legacy','main','9dc/1f7/d87/9dc1f7d87dc4b50e40c1574a898dbf12018aa80a0a9bc1a788f83effa3c8772d','sha256',1,'38f9bc2f0290a558562713651f38f0303ac78e8b90d9deeb12b24e72da22449d',0,1,'2026-12-24T23:48:28.211305Z','operator',NULL,'legacy',0.0,' legacy | ','legacy');
INSERT INTO "objects" VALUES(2,'Legacy/shelf','Legacy','Container','info:fedora/shelf','legacy','a','sha512',1,'48a6bb52bf4a959bf5f13973b7702fba1dd9b7b9b3a0183574d3d23a5aa43482',272,2,'2015-01-01T00:00:00.000000Z','ann',NULL,'shelf/shelf shelf',0.0,' shelf shelf shelf | legacy','shelf shelf');
INSERT INTO "objects" VALUES(3,'Legacy/shelf/letters','Legacy/shelf','ArchivalGroup','info:fedora/shelf/letters','legacy','b','sha512',2,'6238a2aeb0cdc195c81a693683852bf3fffd9f67b4682b56ab616d2445c328c9',791,6,'2015-01-01T00:00:00.000000Z','ann',NULL,'letters/a title',0.0,' letters a title | legacy shelf','a title');
INSERT INTO "objects" VALUES(4,'Legacy/plain','Legacy','ArchivalGroup','plain','legacy','c','sha512',1,'f9c7f2f7ffb1b24de5c5a9fa5cc6b5b6033754985f470c14eab9ec06a76608a1',5,1,'2020-01-01T10:00:00.000000Z',NULL,NULL,'plain',0.0,' plain | legacy','plain');
INSERT INTO "objects" VALUES(5,'Adopted','','Container','urn:storage-api:Adopted','main','bfc/11a/745/bfc11a74511b33573b9ed074714d064e2bb4259df5e95e4d3d715c013f713c51','sha256',1,'2fc030f3fe0f6ffbc1e5a5069eadb8a63fb1b7c6f3035e322ec3c77613bc8418',0,1,'2026-12-24T23:48:28.557324Z','operator',NULL,'adopted',0.0,' adopted | ','adopted');
INSERT INTO "objects" VALUES(6,'Adopted/plain','Adopted','ArchivalGroup','plain','main','a11/6c9/ed4/a116c9ed46d6207734a43317d30fd88f52ac8634c37d904bbf4e41d865f90475','sha512',2,'49a22242725acf0024794ed80220a1b0a8c4ea44ecf91d2c16b6060665ceb3dc',14,3,'2020-01-01T10:00:00.000000Z',NULL,NULL,'plain',0.0,' plain | adopted','plain');
INSERT INTO "objects" VALUES(7,'Adopted/shelf','Adopted','Container','info:fedora/shelf','main','895/e76/8d8/895e768d89a6c7d799c56d83a63eb311bbdb3a124d8b647c1eacefeacb025f6e','sha512',1,'48a6bb52bf4a959bf5f13973b7702fba1dd9b7b9b3a0183574d3d23a5aa43482',272,2,'2015-01-01T00:00:00.000000Z','ann',NULL,'shelf/shelf shelf',0.0,' shelf shelf shelf | adopted','shelf shelf');
INSERT INTO "objects" VALUES(8,'Adopted/shelf/letters','Adopted/shelf','ArchivalGroup','info:fedora/shelf/letters','main','b9e/e0b/b27/b9ee0bb274fb318861e637d0dadcab7e6d15ae7365a31c86071c168acceb6d53','sha512',3,'c679777b898ed56928dd8886d2f2f66bdd60257810bfa1e1b22dddd7aa48864f',543,6,'2015-01-01T00:00:00.000000Z','ann',NULL,'letters/a title',0.0,' letters a title | adopted shelf','a title');
INSERT INTO "objects" VALUES(9,'book','','ArchivalGroup','urn:storage-api:book','main','57f/e49/21e/57fe4921e62958ff1adb9a967a6ca829954b3696b0969565b35161c06f225a83','sha256',4,'9cbfdc896641efe9d9e6d8973417ec12c7fe1f006a662709911d5d6cb59b2608',277,11,'2026-12-24T23:48:30.056021Z','operator','MS 1','book/a book',0.0,' book a book ms 1 shelf a | ','a book');
INSERT INTO "objects" VALUES(10,'Batch','','Container','urn:storage-api:Batch','main','058/e73/467/058e7346716cff9cbda52920028fa0546a64c508bda59ac80f86d298d6738495','sha256',1,'a89d7464b23a08b77ba8e23914277f009f0257875f8e232fd5efce7e4c478f50',0,1,'2026-12-24T23:48:31.748225Z','operator',NULL,'batch',0.0,' batch | ','batch');
INSERT INTO "objects" VALUES(12,'Batch/map','Batch','ArchivalGroup','urn:storage-api:Batch/map','second','316/28c/85b/31628c85bed9890f7e92b50f192e9acda06c42aa768ac916f711de0b3c1b176c','sha256',2,'c7ed402a223be402c669e2c26aef9bfb62aad9d9e8e3bc34761f4eb49d9b57ab',3,3,'2026-12-24T23:48:31.738094Z','operator',NULL,'map',0.0,' map scale 1 100 | batch','map');
INSERT INTO "objects" VALUES(13,'Batch/withdrawn','Batch','ArchivalGroup','urn:storage-api:Batch/withdrawn','main','3d9/79f/306/3d979f306089c4f83010bb39bbccb903d0df2f7dd977e83ccf4535ecdd822211','sha256',2,'42853573faa560a9ad87d9b49ad0894dae2a315aaeb15fdc82059c9534fd8214',9,3,'2026-12-24T23:48:31.740172Z','operator',NULL,'withdrawn',0.0,' withdrawn | batch','withdrawn');
INSERT INTO "objects" VALUES(14,'Empty','','Container','urn:storage-api:Empty','main','137/bba/c9c/137bbac9c1a73e3d7571a4cab996bfdddfd9325432eac531425540ae0e4593de','sha256',1,'e0e45d6ab454a820efa98ea08aa266a61a3864f145475b53a59ed0b29b9f54e6',0,1,'2026-12-24T23:48:36.590770Z','operator',NULL,'empty',0.0,' empty | ','empty');
CREATE TABLE "operation_outputs" (
    workflow_uuid TEXT NOT NULL,
    function_id INTEGER NOT NULL,
    function_name TEXT NOT NULL DEFAULT '',
    output TEXT,
    error TEXT,
    child_workflow_id TEXT,
    started_at_epoch_ms INTEGER,
    completed_at_epoch_ms INTEGER,
    serialization TEXT,
    application_name TEXT DEFAULT NULL,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    PRIMARY KEY (workflow_uuid, function_id)
);
CREATE TABLE problems (
	path TEXT NOT NULL, 
	root TEXT NOT NULL, 
	file TEXT NOT NULL, 
	logical_path TEXT, 
	outcome TEXT NOT NULL, 
	detail TEXT NOT NULL, 
	found DOUBLE NOT NULL, 
	PRIMARY KEY (path, root, file)
);
CREATE TABLE purges (
	job TEXT NOT NULL, 
	location TEXT NOT NULL, 
	record TEXT NOT NULL, 
	PRIMARY KEY (job)
);
INSERT INTO "purges" VALUES('9789502292a6450cb7a4fc8209ffc2ca','b9e/e0b/b27/b9ee0bb274fb318861e637d0dadcab7e6d15ae7365a31c86071c168acceb6d53','{
  "path": "Adopted/shelf/letters",
  "id": "info:fedora/shelf/letters",
  "versions": 2,
  "purged": "2026-12-24T23:48:29.211138Z",
  "purgedBy": "operator",
  "address": "urn:storage-api:operator:operator",
  "reason": "A takedown",
  "job": "9789502292a6450cb7a4fc8209ffc2ca",
  "roots": [
    "file:///srv/sample/main",
    "file:///srv/sample/replica",
    "file:///srv/sample/second"
  ],
  "made": [
    "2020-01-01T10:00:00.000000Z",
    "2020-01-01T10:00:00.000001Z"
  ],
  "digests": {
    "9d9f1d99d6a2e8488d0c330269f0a15d1f56bd4b309c840ff678fc6a32f15e2cf6efaf76e4d5471e7af9f88a12014a7ae6f91fa2e08fc622493920a555290c93": 7
  }
}
');
INSERT INTO "purges" VALUES('29930660df034525bbcec2f5b58ed6eb','57f/e49/21e/57fe4921e62958ff1adb9a967a6ca829954b3696b0969565b35161c06f225a83','{
  "path": "book",
  "id": "urn:storage-api:book",
  "versions": 3,
  "purged": "2026-12-24T23:48:30.778053Z",
  "purgedBy": "operator",
  "address": "urn:storage-api:operator:operator",
  "reason": "A court order",
  "job": "29930660df034525bbcec2f5b58ed6eb",
  "roots": [
    "file:///srv/sample/main",
    "file:///srv/sample/replica",
    "file:///srv/sample/second"
  ],
  "made": [
    "2026-12-24T23:48:30.056021Z",
    "2026-12-24T23:48:30.272375Z",
    "2026-12-24T23:48:30.538516Z"
  ],
  "digests": {
    "2bb80d537b1da3e38bd30361aa855686bde0eacd7162fef6a25fe97bf527a25b": 6
  }
}
');
INSERT INTO "purges" VALUES('91e268e6e7c842cfa218f8b80c86674e','11d/349/67c/11d34967cb5215dbb8f52f3d476f9c6853bd9e926f0e4153a5724a470a5f609e','{
  "path": "Batch/gone",
  "id": "urn:storage-api:Batch/gone",
  "versions": 2,
  "purged": "2026-12-24T23:48:32.519688Z",
  "purgedBy": "operator",
  "address": "urn:storage-api:operator:operator",
  "reason": "Withdrawn",
  "job": "91e268e6e7c842cfa218f8b80c86674e",
  "roots": [
    "file:///srv/sample/main",
    "file:///srv/sample/replica",
    "file:///srv/sample/second"
  ],
  "history": [
    {
      "made": "2026-12-24T23:48:31.735263Z",
      "fingerprint": "2a8d9d1b2bc960db30adcd019fa8afd168ed3b6c62331e18e0050a26ec0d1411"
    },
    {
      "made": "2026-12-24T23:48:32.280723Z",
      "fingerprint": "f13330e22077c263f1cf148eea9d59c5d00dd17cc4eb664cce063b96a3a74e13"
    }
  ]
}
');
CREATE TABLE queues (
    queue_id TEXT PRIMARY KEY DEFAULT (hex(randomblob(16))),
    name TEXT NOT NULL UNIQUE,
    concurrency INTEGER,
    worker_concurrency INTEGER,
    rate_limit_max INTEGER,
    rate_limit_period_sec REAL,
    priority_enabled BOOLEAN NOT NULL DEFAULT FALSE,
    partition_queue BOOLEAN NOT NULL DEFAULT FALSE,
    polling_interval_sec REAL NOT NULL DEFAULT 1.0,
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    updated_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
, "application_name" TEXT DEFAULT NULL, "partition_concurrency" INTEGER DEFAULT NULL, "partition_worker_concurrency" INTEGER DEFAULT NULL, "partition_rate_limit_max" INTEGER DEFAULT NULL, "partition_rate_limit_period_sec" REAL DEFAULT NULL);
CREATE TABLE root_problems (
	root TEXT NOT NULL, 
	"key" TEXT NOT NULL, 
	outcome TEXT NOT NULL, 
	path TEXT NOT NULL, 
	detail TEXT NOT NULL, 
	found DOUBLE NOT NULL, 
	made TEXT, 
	PRIMARY KEY (root, "key", outcome)
);
CREATE TABLE seal_copies (
	root TEXT NOT NULL, 
	digest TEXT NOT NULL, 
	checked DOUBLE NOT NULL, 
	PRIMARY KEY (root, digest)
)
 WITHOUT ROWID

;
INSERT INTO "seal_copies" VALUES('966563ac3b75eb2307e1fce3312bad6d','117a653af09b56cbadb538f475a1e6a9741e7cfb400da6a225cf5552fc43a20a',1.79815611721917700772e+09);
INSERT INTO "seal_copies" VALUES('966563ac3b75eb2307e1fce3312bad6d','a18fb904637d026c2dff3af06363616ca95586162f74c973d3199ff32da689b6',1798156117.35918);
INSERT INTO "seal_copies" VALUES('f1bd75306cf02a3ccac82326733be6c6','117a653af09b56cbadb538f475a1e6a9741e7cfb400da6a225cf5552fc43a20a',1.79815611722595691682e+09);
INSERT INTO "seal_copies" VALUES('f1bd75306cf02a3ccac82326733be6c6','a18fb904637d026c2dff3af06363616ca95586162f74c973d3199ff32da689b6',1.79815611738125467303e+09);
CREATE TABLE seal_data (
	digest TEXT NOT NULL, 
	data BLOB NOT NULL, 
	PRIMARY KEY (digest)
);
INSERT INTO "seal_data" VALUES('117a653af09b56cbadb538f475a1e6a9741e7cfb400da6a225cf5552fc43a20a',X'789CDD9A4B73E23810C7EFFB3138278CD4AD676EBBE73DCE69B6E6A067C20EC49431999A9ACA77DF86BC2C0218F370529BE2401CDBFAFD5BEA9794DFA35CD533D78C6EF8D5A84EF36A3169AAFAD7E866040CD435876B105F016F84B9013DD60618CA6FA3ABD1FD72E653BD7E6A91DC34C56D4F208E8D3552B1D513F33A3D4CAAE56274F3CFF7AB517A48F7CDEAFBEF513399A5ADE39931482EACD818CF856652DDD313A14E6EFD955EEE9A3BBAF277BA75E117FDEE6EE9F574A19AA7DA9120BAB4588690525C9136F5323D5EED1D595A63396B8F0C7B47FE3356F386DE7D86A1356AC1557B686C0D3D99CDABBA7937F097F9D44DEE0F1AFE6AF46FE5E98E2490F9207994114462D233234C08CE6BCCC62939EAE634A8DB9CE200CEC55D9AE641390DB756149CF250CE2FD3D434A95E0CCB0BC45B3899EAE61D94D072CE11DA84BA454851643A099DFEB12044FA7EEDE6936DA499DE47F1E1F7E881ECFFF4E2074E37D655D5BC0D327AEC8D6A0E447DB7520702364AA802D81E0ABC19028E0086BEC076CC9460DC16319AF532F116271B86DC48BA6A0AF2767A992FEBDB74CEC060B5B1920158704A4816BC7622074AA936E70004BC5D19C3FD4A908D3943C679A104F6C40C5F553F7A91476FA59112C17A21B422CA6C93509A81CF1AB8DF41CEBBC115305E4E01762D9E0DFA01DC92405121DA2229F37DD9AEB785691544299CD5494591AC328C65A19905E12544957658183AC10555325082CBCB5BB8AF3712A8D4960B2C40DB792FDCB9FBB63BF6B0F036C06E9F5260919571AD33CB9D6E38EC6B383E9686408BFA869BDD61ACF7CAA46A0499522C66864282F43EA400597A69122DCC5DBE2F3AB9A9999065FDC8DBA9EE7D8DFD976BC2DDC915368D6CC8DB64916381ED71E6F5B85F6EABFBD4CB7059E91C505B6F531280E8958806A334D93AAAB2E2DE2A6B3B25EFA49CB9F94743EECB3C4F903F27CD5DACDDCF7EFDCAC9A896195EA2EE6BAC0E5F6DE702B41AB92EB23888AE88B349394436DC4ADA9954B67AD187E1AAC3704B77FA30DACEC4B3DBAF8660863137868BA28E83760E9A4D6EEB03EC7B808B4995C8A17CCA310B1FBC8DD4B0A2B2C90AEE338376327A96B048A1BA5F359E8B6A59879580D9AA4DEA54446FDC086CF6431475702250BF5864516CE7B298A853E9F6C3BEE55357DD495C5A0A2CCA39E4438588DED5278C35326A700A5CD85D441D5911589E4099A4920E4640C80EB8C9C61B168C525AA4AEB9A687008AC88078C05CF74DB7C74DB83182D972211E96BDCE15B67ACF3A8E99A49AA09CF5CE3CF66E8F7988088BD4E25343524458ECCC61FD3A50637D4C2225402F306A8759F1E0734ED4E1472FF62F4E1C93FB30536E5BB7D3965BC6C951D56A76D3C5DB4644E2D164C9C985926049186451A033200C7339C92DF1FFC5C0AB1388CA4FD38CFEC8BBAC6D8C12B2B4F6C6BEA19BD4A786FE13C474F25B04561C5FA0DD3D1917A30ED57C92164F8DCB9BF5D9D5B3019F66E2FB1535F729FC783A0D7AB75FFCACDC2A2515BA805ECBE4813ADEC47348881CBC8B6A75E73E7B70A3F0C91E6EF65A03AC38F2643A7D627AF54F829DB9B8F364486A84F599D4DA8A3B4FBEB4A5C6C87E5BBBCD2E5199FBA825B5D78132BDC3105C3040195D53F39054503D45BD2DF50FD1F5BA013DFC94C15E694AD12AE5E79436ECC45D5CDDCB51C707FB1ABB669C3E5F39BB61ABCF98AD7FCE29ED033DEE62EA5A8711C34F20EE599B760C9CDA137D0989C34EE4C554BEECDF7CAA2CB7DA9C1506409E43D2A7C9716750F55CE2BD28F3C9D34451CF8E2AA23539F02C3324875268C9B1A7B2D78D8A6384A161F6B8E4FDBE07FB54E97BD59B1BC3C429B3B645DCA749E0A7E97B6D463F55FC58FDE716E7C8CEA3E9D3049073C8DA2C245170EAA1A29736290196791E5888868B245CD459F614377DB5DDA0E5C8B3B68D5AEBFFA7ED7D1932A846E8D6785C1FF07C283C7C10117B02231B6B6D8439CEDB4A45C386908B89DA56839CA68CEE34E67065ECC022A45A36A15ABF305475BD9C3797552180497EB61AB1672935B85AA398B2E79EB3C7EF8F7FFC0773D3397A');
INSERT INTO "seal_data" VALUES('a18fb904637d026c2dff3af06363616ca95586162f74c973d3199ff32da689b6',X'789CDD58CB72DB3614DDF733B89669E0E2AD5D33935D9759B593C50508586C289143514E331EFD7B2F15C5965C59B464BDA61C2E080D8073CE7DE1424F59AADB2976D9988FB23636F5BCECEAF64736CE8081BEE37007F20B88B1B46330B9B1C084FA331B65B3C5D4C7361BC3289B47AC62B16B8530B900C6B4E857346D7C2CEBC53C1BFF95716E502B818939AF74F05878256C9246218F1A9D913C9A90BC64AC408D002A24A514A4200502C3ECEB288B8F71D6F5BB3D655D398D3BF1650E8239AB37194B36CA3074653DA325F19FA66EBB9E1D76131AFBBAFE46237CA0BD695837B145B207FD345F841063D10BEDDA451C657FD79E6608A5B1483E06E1B52C44F45669A19C16C227C32DD0CA4468C4F3297B8CEDFC27ECA3CC96CBD17EE28E1BE6B688F30DE20F2DCE5E78CF1655F51ED603989A83357C0B13CE8BA973A9A433DB3AC59B98D9866FE60167B37838A0169CE2690B506E008636E2EAF319F3F3B4E97EBC2B2886908DE6D66C21AB0D64CABEAA0C03E07302A6EF3B6CCA5D41B92BD6384D6CEBBA7B8118083E4D796EACDAB691DEB4D104670FF185E427ECC2E47E8ACD3B5367174B18246515E312B6489921F3ED62768409E150139A9C29076A3B97EC10DB832A0F803342686919326910B1308A02CCDBA4114374D90041C12557628BA0DB20888BA2DC9D78C3D49C9254CD39101B291D803789490891D3A32C679B4531D44D19E90B447F44D4BE8A531AB1E5924A7C98C4F0ED67895FD3F8BDA89B8EE09EDDE1B4A6828B547E8D8A9EAABD893C852828C9E954D1FDCC3D36006BD9DA49B89A34C5B2F7471B5359553D8FD14B1850F99D62B1732BB0B9524680ECB75A59EECD0311A4D1FDBCDE3B6F894ADC933305D32131401102060B0234F9DB471DF481A27E85EC9574DD37D5DAAA177719EC95A62979043FA5B4CB3AEEECEAE69358A5EBE71ABB639CDE2F9C8D59FFE66CF59C52DA1533EE6CEAEEABD875047915078A3DB1E972A0B3419A7348BCAC23CFA672D5B75C3FF35E6DC57323EDBA79FEA8A49B39E34EA06ADD60DEDA21D037F21280D99329F3D1530806EF842E84B329F0A41244148AAEEE5C1CA86C1E433D2BAE24EC7BD94D8A16BFDF5C632280AE5F96C98FC4E30E71B713951FD2F7EB3E7C5B8551E7CA31638E3BB45F49BA9DC2F821557FC4070C37E729EA8B8173C18E0BBED79A6EC655A790F5FA2E23246751165EB9A82538E67960A1B05C46898549EA4071D5B3ED2EDA11AFB5BD6AF7FF7FDAFEDB095F54230C6B3CEE2ABAFE43FEF24544EE298C2C37C64A7B5CB66D2BBA6C0939B1A8AFCBDFFE05C093296B');
CREATE TABLE seals (
	digest TEXT NOT NULL, 
	number BIGINT NOT NULL, 
	sealed TEXT NOT NULL, 
	state TEXT NOT NULL, 
	is_last BOOLEAN NOT NULL, 
	PRIMARY KEY (digest)
)
 WITHOUT ROWID

;
INSERT INTO "seals" VALUES('117a653af09b56cbadb538f475a1e6a9741e7cfb400da6a225cf5552fc43a20a',1,'2026-12-24T23:48:33.898560Z','kept',0);
INSERT INTO "seals" VALUES('a18fb904637d026c2dff3af06363616ca95586162f74c973d3199ff32da689b6',2,'2026-12-24T23:48:37.320063Z','kept',1);
CREATE TABLE sessions (
	hash TEXT NOT NULL, 
	account TEXT, 
	basis TEXT NOT NULL, 
	csrf TEXT NOT NULL, 
	expires DOUBLE NOT NULL, 
	PRIMARY KEY (hash)
);
CREATE TABLE streams (
    workflow_uuid TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL,
    "offset" INTEGER NOT NULL, function_id INTEGER NOT NULL DEFAULT 0, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, key, "offset"),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid) 
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE tags (
	object BIGINT NOT NULL, 
	path TEXT NOT NULL, 
	first INTEGER NOT NULL, 
	"key" TEXT NOT NULL, 
	value TEXT NOT NULL
);
INSERT INTO "tags" VALUES(9,'',0,'shelf','A');
INSERT INTO "tags" VALUES(12,'',0,'scale','1:100');
CREATE TABLE tokens (
	hash TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	client TEXT NOT NULL, 
	family TEXT NOT NULL, 
	scope TEXT NOT NULL, 
	issued DOUBLE NOT NULL, 
	expires DOUBLE NOT NULL, 
	spent BOOLEAN NOT NULL, 
	PRIMARY KEY (hash)
);
INSERT INTO "tokens" VALUES('3f1cb7e2530be9af14b5b85451b127f4451747729e90ce2848b8e6d03b0a2169','access_token','scanner','7faa9d47fe15bcf3ac47ba84771e4250','admin',1.79815611643624329572e+09,5.11351611643624305711e+09,0);
INSERT INTO "tokens" VALUES('95d2ba727d6f58df096d6b6f4a165453c0ab5666f722dbd13b2988dfad7f2038','refresh_token','scanner','7faa9d47fe15bcf3ac47ba84771e4250','admin',1.79815611643624329572e+09,5.11351611643624305711e+09,0);
CREATE TABLE totals (
	path TEXT NOT NULL, 
	children BIGINT NOT NULL, 
	size BIGINT NOT NULL, 
	binary_count BIGINT NOT NULL, 
	stored BIGINT NOT NULL, 
	changed TEXT NOT NULL, 
	PRIMARY KEY (path)
);
INSERT INTO "totals" VALUES('',5,47,7,2186,'2026-12-24T23:48:36.774130Z');
INSERT INTO "totals" VALUES('Legacy',2,8,2,1068,'2026-12-24T23:48:28.314992Z');
INSERT INTO "totals" VALUES('Legacy/shelf',1,3,1,791,'2026-12-24T23:48:28.314992Z');
INSERT INTO "totals" VALUES('Adopted',2,8,2,829,'2026-12-24T23:48:29.296652Z');
INSERT INTO "totals" VALUES('Adopted/shelf',1,3,1,543,'2026-12-24T23:48:29.296652Z');
INSERT INTO "totals" VALUES('Batch',1,3,1,12,'2026-12-24T23:48:36.774130Z');
CREATE TABLE unsealed_events (
	sequence BIGINT NOT NULL, 
	PRIMARY KEY (sequence)
)
 WITHOUT ROWID

;
CREATE TABLE users (
	"key" TEXT NOT NULL, 
	name TEXT NOT NULL, 
	password_hash TEXT NOT NULL, 
	grants TEXT NOT NULL, 
	created TEXT NOT NULL, 
	PRIMARY KEY ("key")
);
INSERT INTO "users" VALUES('archivist','archivist','$argon2id$v=19$m=65536,t=3,p=4$c26o3x0AxoOp2npGRNA2FQ$hOY0wH4iciD2skXtmb5Ch2MyG3cYNoXAOE9s0Q7gUGg','{"scopes":["read"],"under":["Batch"],"locations":[]}','2026-12-24T23:48:34.341406Z');
CREATE TABLE versions (
	object BIGINT NOT NULL, 
	number INTEGER NOT NULL, 
	ocfl_version TEXT NOT NULL, 
	made TEXT NOT NULL, 
	made_by TEXT, 
	message TEXT, 
	job TEXT, 
	name TEXT, 
	size BIGINT NOT NULL, 
	binary_count BIGINT NOT NULL, 
	deleted BOOLEAN NOT NULL, 
	label TEXT, 
	properties TEXT, 
	PRIMARY KEY (object, number)
)
 WITHOUT ROWID

;
INSERT INTO "versions" VALUES(1,1,'v1','2026-12-24T23:48:28.211305Z','operator','Create container',NULL,NULL,0,0,0,NULL,NULL);
INSERT INTO "versions" VALUES(2,1,'v1','2020-01-01T10:00:00.000000Z',NULL,NULL,NULL,'Shelf shelf',0,0,0,NULL,NULL);
INSERT INTO "versions" VALUES(3,1,'v01','2020-01-01T10:00:00.000000Z',NULL,NULL,NULL,'A title',10,2,0,NULL,NULL);
INSERT INTO "versions" VALUES(3,2,'v02','2020-01-01T10:00:00.000001Z',NULL,NULL,NULL,'A title',3,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(4,1,'v1','2020-01-01T10:00:00.000000Z',NULL,NULL,NULL,NULL,5,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(5,1,'v1','2026-12-24T23:48:28.557324Z','operator','Create container',NULL,NULL,0,0,0,NULL,NULL);
INSERT INTO "versions" VALUES(6,1,'v1','2020-01-01T10:00:00.000000Z',NULL,NULL,NULL,NULL,5,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(6,2,'v2','2026-12-24T23:48:28.664831Z','operator','Keep the files that were outside the adopted versions','e430bc51d5d24e05b0848ccab73f8a65',NULL,5,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(7,1,'v1','2020-01-01T10:00:00.000000Z',NULL,NULL,NULL,'Shelf shelf',0,0,0,NULL,NULL);
INSERT INTO "versions" VALUES(8,1,'v01','2020-01-01T10:00:00.000000Z',NULL,NULL,NULL,'A title',3,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(8,2,'v02','2020-01-01T10:00:00.000001Z',NULL,NULL,NULL,'A title',3,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(8,3,'v03','2026-12-24T23:48:29.212647Z','operator','Purge a file (sha512:9d9f1d99d6a2e8488d0c330269f0a15d1f56bd4b309c840ff678fc6a32f15e2cf6efaf76e4d5471e7af9f88a12014a7ae6f91fa2e08fc622493920a555290c93): A takedown','9789502292a6450cb7a4fc8209ffc2ca','A title',3,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(9,1,'v1','2026-12-24T23:48:30.056021Z','operator','First import','db95855329b4476facf9e46702bf721b','A Book',3,1,0,'first',NULL);
INSERT INTO "versions" VALUES(9,2,'v2','2026-12-24T23:48:30.272375Z','operator','Update by import','820d54a97e6d4e96800f470924b52d6e','A Book',28,2,0,NULL,NULL);
INSERT INTO "versions" VALUES(9,3,'v3','2026-12-24T23:48:30.538516Z','operator','Change tags, externalId, quota',NULL,'A Book',28,2,0,NULL,'{"externalId":"MS 1","quota":1000,"tags":{"shelf":"A"}}');
INSERT INTO "versions" VALUES(9,4,'v4','2026-12-24T23:48:30.778485Z','operator','Purge a file (sha256:2bb80d537b1da3e38bd30361aa855686bde0eacd7162fef6a25fe97bf527a25b): A court order','29930660df034525bbcec2f5b58ed6eb','A Book',28,2,0,NULL,'{"externalId":"MS 1","quota":1000,"tags":{"shelf":"A"}}');
INSERT INTO "versions" VALUES(10,1,'v1','2026-12-24T23:48:31.748225Z','operator','Create container',NULL,NULL,0,0,0,NULL,NULL);
INSERT INTO "versions" VALUES(12,1,'v1','2026-12-24T23:48:31.738094Z','operator','First import','f67fc379b9ee4233b64d83d58f9a8a6d',NULL,3,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(12,2,'v2','2026-12-24T23:48:36.742208Z','operator','Change tags',NULL,NULL,3,1,0,NULL,'{"tags":{"scale":"1:100"}}');
INSERT INTO "versions" VALUES(13,1,'v1','2026-12-24T23:48:31.740172Z','operator','First import','f67fc379b9ee4233b64d83d58f9a8a6d',NULL,9,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(13,2,'v2','2026-12-24T23:48:32.788045Z','operator','Delete',NULL,NULL,0,0,1,NULL,NULL);
INSERT INTO "versions" VALUES(14,1,'v1','2026-12-24T23:48:36.590770Z','operator','Create container',NULL,NULL,0,0,0,NULL,NULL);
CREATE TABLE workers (
	id TEXT NOT NULL, 
	machine TEXT NOT NULL, 
	process INTEGER NOT NULL, 
	seen DOUBLE NOT NULL, 
	PRIMARY KEY (id)
);
CREATE TABLE workflow_events (
    workflow_uuid TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, key),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid) 
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE workflow_events_history (
    workflow_uuid TEXT NOT NULL,
    function_id INTEGER NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, function_id, key),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid)
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE workflow_input (
    workflow_uuid TEXT NOT NULL PRIMARY KEY,
    inputs TEXT,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
);
INSERT INTO "workflow_input" VALUES('d4934df0d7d144a6b17de04dbd32367d-3351995f','{"namedArgs":{},"positionalArgs":["d4934df0d7d144a6b17de04dbd32367d"]}',1798156117000);
CREATE TABLE workflow_output (
    workflow_uuid TEXT NOT NULL PRIMARY KEY,
    output TEXT,
    error TEXT,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
);
CREATE TABLE workflow_schedules (
    schedule_id TEXT PRIMARY KEY,
    schedule_name TEXT NOT NULL UNIQUE,
    workflow_name TEXT NOT NULL,
    workflow_class_name TEXT,
    schedule TEXT NOT NULL,
    status TEXT NOT NULL DEFAULT 'ACTIVE',
    context TEXT NOT NULL
, "last_fired_at" TEXT DEFAULT NULL, "automatic_backfill" BOOLEAN NOT NULL DEFAULT FALSE, "cron_timezone" TEXT DEFAULT NULL, "queue_name" TEXT DEFAULT NULL, "application_name" TEXT DEFAULT NULL, "object_name" TEXT DEFAULT NULL, "object_id" TEXT DEFAULT NULL, "queue_partition_key" TEXT DEFAULT NULL);
CREATE TABLE workflow_status (
    workflow_uuid TEXT PRIMARY KEY,
    status TEXT,
    name TEXT,
    authenticated_user TEXT,
    assumed_role TEXT,
    authenticated_roles TEXT,
    request TEXT,
    output TEXT,
    error TEXT,
    executor_id TEXT,
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    updated_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    application_version TEXT,
    application_id TEXT,
    class_name TEXT DEFAULT NULL,
    config_name TEXT DEFAULT NULL,
    recovery_attempts INTEGER DEFAULT 0,
    queue_name TEXT,
    workflow_timeout_ms INTEGER,
    workflow_deadline_epoch_ms INTEGER,
    inputs TEXT,
    started_at_epoch_ms INTEGER,
    deduplication_id TEXT,
    priority INTEGER NOT NULL DEFAULT 0
, queue_partition_key TEXT, forked_from TEXT, "owner_xid" TEXT DEFAULT NULL, "parent_workflow_id" TEXT DEFAULT NULL, "serialization" TEXT DEFAULT NULL, "delay_until_epoch_ms" BIGINT DEFAULT NULL, "was_forked_from" BOOLEAN NOT NULL DEFAULT FALSE, "rate_limited" BOOLEAN NOT NULL DEFAULT FALSE, "completed_at" BIGINT, "attributes" TEXT, "schedule_name" TEXT, "debounce_deadline_epoch_ms" BIGINT DEFAULT NULL, "is_debounced" BOOLEAN NOT NULL DEFAULT FALSE, "application_name" TEXT DEFAULT NULL, "creator_xid" TEXT DEFAULT NULL, "suspend_key" TEXT DEFAULT NULL, "archive_pending" BOOLEAN DEFAULT NULL, "result_waiter_ids" TEXT DEFAULT NULL, "object_name" TEXT DEFAULT NULL, "object_id" TEXT DEFAULT NULL);
INSERT INTO "workflow_status" VALUES('d4934df0d7d144a6b17de04dbd32367d-3351995f','ENQUEUED','run-job',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1798156117000,1798156117000,'1',NULL,NULL,NULL,0,'jobs',NULL,NULL,NULL,NULL,NULL,15,'/Batch/map',NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'storage-api','6fb431f0-71b6-413a-90ca-bcf79a7b211a',NULL,NULL,NULL,NULL,NULL);
CREATE INDEX activity_by_path ON activity (path, made);
CREATE INDEX copies_behind ON copies (behind, retry);
CREATE INDEX copies_by_age ON copies (since);
CREATE INDEX copies_wanted ON copies (wanted);
CREATE INDEX deliveries_by_hook ON deliveries (hook, sequence);
CREATE INDEX deliveries_due ON deliveries (hook, status, due, sequence);
CREATE UNIQUE INDEX deposit_uploads_by_path ON deposit_uploads (deposit, path);
CREATE INDEX deposits_by_expiry ON deposits (expires);
CREATE INDEX deposits_by_owner ON deposits (owner, id);
CREATE INDEX entries_by_content_type ON entries (content_type);
CREATE INDEX entries_by_digest ON entries (digest);
CREATE INDEX events_by_path ON events (path, sequence);
CREATE INDEX events_by_time ON events (time);
CREATE UNIQUE INDEX jobs_by_idempotency_key ON jobs (owner, idempotency_key);
CREATE INDEX jobs_by_path ON jobs (path, sequence);
CREATE INDEX jobs_unfinished ON jobs (path) WHERE finished IS NULL;
CREATE INDEX objects_by_external_id ON objects (external_id);
CREATE INDEX objects_by_parent ON objects (parent, path);
CREATE INDEX tags_by_object ON tags (object, first);
CREATE INDEX tags_by_pair ON tags ("key", value);
CREATE INDEX tokens_by_expiry ON tokens (expires);
CREATE INDEX tokens_by_family ON tokens (family);
CREATE INDEX root_problems_by_key ON root_problems ("key");
CREATE INDEX root_problems_by_path ON root_problems (path);
CREATE INDEX purges_by_location ON purges (location);
CREATE INDEX objects_by_location ON objects (location);
CREATE INDEX objects_by_ocfl_id ON objects (ocfl_id);
CREATE INDEX digests_by_value ON digests (value);
CREATE INDEX jobs_by_time ON jobs (created);
CREATE INDEX job_items_by_status ON job_items (job, status, number);
CREATE INDEX versions_deleted ON versions (object) WHERE deleted = 1;
CREATE INDEX formats_by_puid ON formats (puid);
CREATE INDEX format_queue_by_time ON format_queue (due);
CREATE INDEX digests_by_digest ON digests (object, digest);
CREATE INDEX checks_pending ON checks (pending, time) WHERE pending IS NOT NULL;
CREATE TRIGGER events_no_delete BEFORE DELETE ON events BEGIN SELECT RAISE(ABORT, 'the log is append-only'); END;
CREATE TRIGGER events_queued AFTER INSERT ON events FOR EACH ROW WHEN (NEW.origin IS NULL) BEGIN INSERT INTO unsealed_events (sequence) VALUES (NEW.sequence); END;
CREATE TRIGGER events_no_update BEFORE UPDATE ON events WHEN NOT coalesce(NEW."sequence" IS OLD."sequence" AND NEW."time" IS OLD."time" AND NEW."action" IS OLD."action" AND NEW."agent" IS OLD."agent" AND NEW."succeeded" IS OLD."succeeded" AND NEW."job" IS OLD."job" AND NEW."facts" IS OLD."facts" AND NEW."origin" IS OLD."origin" AND (NEW.path IS OLD.path OR coalesce(substr(OLD.path, 1, length(NEW.path) + 1) = NEW.path || '/', false)) AND (replace(NEW.detail, '[purged]', '') <> NEW.detail OR (NEW.detail = OLD.detail AND NEW.path <> OLD.path)), false) BEGIN SELECT RAISE(ABORT, 'the log is append-only'); END;
CREATE INDEX workflow_status_created_at_index ON workflow_status (created_at);
CREATE INDEX idx_workflow_topic ON notifications (destination_uuid, topic);
CREATE INDEX "idx_workflow_status_delayed" ON "workflow_status" ("delay_until_epoch_ms") WHERE status = 'DELAYED';
CREATE INDEX "idx_workflow_status_forked_from" ON "workflow_status" ("forked_from") WHERE "forked_from" IS NOT NULL;
CREATE INDEX "idx_workflow_status_parent_workflow_id" ON "workflow_status" ("parent_workflow_id") WHERE "parent_workflow_id" IS NOT NULL;
CREATE UNIQUE INDEX "uq_workflow_status_dedup_id" ON "workflow_status" ("queue_name", "deduplication_id") WHERE "deduplication_id" IS NOT NULL;
CREATE INDEX "idx_workflow_status_pending" ON "workflow_status" ("created_at") WHERE "status" = 'PENDING';
CREATE INDEX "idx_workflow_status_failed" ON "workflow_status" ("status", "created_at") WHERE "status" IN ('ERROR', 'CANCELLED', 'MAX_RECOVERY_ATTEMPTS_EXCEEDED');
CREATE INDEX "idx_workflow_status_rate_limited" ON "workflow_status" ("queue_name", "started_at_epoch_ms") WHERE "rate_limited" = TRUE;
CREATE INDEX "idx_workflow_status_completed_at" ON "workflow_status" ("completed_at") WHERE "completed_at" IS NOT NULL;
CREATE INDEX "idx_workflow_status_started_at" ON "workflow_status" ("started_at_epoch_ms") WHERE "started_at_epoch_ms" IS NOT NULL;
CREATE INDEX "idx_workflow_status_schedule_name" ON "workflow_status" ("schedule_name") WHERE "schedule_name" IS NOT NULL;
CREATE UNIQUE INDEX "uq_application_versions_owner_version"
    ON application_versions ("application_name", "version_name")
    WHERE "application_name" IS NOT NULL;
CREATE UNIQUE INDEX "uq_application_versions_unclaimed_version"
    ON application_versions ("version_name")
    WHERE "application_name" IS NULL;
CREATE INDEX idx_workflow_input_retention
    ON workflow_input (retention_timestamp);
CREATE INDEX idx_workflow_output_retention
    ON workflow_output (retention_timestamp);
CREATE INDEX idx_operation_outputs_retention
    ON operation_outputs (retention_timestamp);
CREATE INDEX "idx_workflow_status_in_flight_v2" ON "workflow_status" ("queue_name", "status", "priority", "created_at", "application_name") WHERE "status" IN ('ENQUEUED', 'PENDING');
CREATE INDEX "idx_workflow_status_partition_dequeue_v3" ON "workflow_status" ("queue_name", "status", "queue_partition_key", "priority", "created_at", "workflow_uuid", "application_name") WHERE "status" IN ('ENQUEUED', 'PENDING') AND "queue_partition_key" IS NOT NULL;
CREATE INDEX "idx_operation_outputs_completed_at_function_name_v2" ON "operation_outputs" ("completed_at_epoch_ms", "function_name", "application_name");
CREATE INDEX "idx_application_versions_timestamp" ON "application_versions" ("version_timestamp" DESC);
CREATE INDEX "idx_application_versions_owner_timestamp" ON "application_versions" ("application_name", "version_timestamp" DESC);
CREATE INDEX "idx_workflow_status_suspended" ON "workflow_status" ("delay_until_epoch_ms") WHERE "status" = 'SUSPENDED';
CREATE INDEX "idx_workflow_status_deadline_v2" ON "workflow_status" ("workflow_deadline_epoch_ms") WHERE "status" IN ('ENQUEUED', 'PENDING', 'DELAYED', 'SUSPENDED') AND "workflow_deadline_epoch_ms" IS NOT NULL;
CREATE INDEX "idx_external_objects_store_created_at" ON "external_objects" ("store_id", "created_at");
CREATE INDEX "idx_workflow_status_archive_pending" ON "workflow_status" ("application_name", "completed_at", "workflow_uuid") WHERE "archive_pending" IS TRUE;
CREATE INDEX "idx_workflow_status_object" ON "workflow_status" ("object_name", "created_at", "application_name") WHERE "object_name" IS NOT NULL;
CREATE INDEX "idx_workflow_status_object_id" ON "workflow_status" ("object_id", "created_at", "application_name") WHERE "object_id" IS NOT NULL;
COMMIT;
