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
INSERT INTO "activity" VALUES(3,'2026-12-24T23:58:59.765964Z','Create','Adopted/plain','2020-01-01T10:00:00.000000Z','v1',NULL,NULL);
INSERT INTO "activity" VALUES(4,'2026-12-24T23:58:59.797016Z','Update','Adopted/plain','2026-12-24T23:58:59.779778Z','v2','operator','Keep the files that were outside the adopted versions');
INSERT INTO "activity" VALUES(5,'2026-12-24T23:58:59.856204Z','Create','Adopted/shelf/letters','2020-01-01T10:00:00.000000Z','v01',NULL,NULL);
INSERT INTO "activity" VALUES(6,'2026-12-24T23:58:59.856205Z','Update','Adopted/shelf/letters','2020-01-01T10:00:00.000001Z','v02',NULL,NULL);
INSERT INTO "activity" VALUES(7,'2026-12-24T23:59:00.179280Z','Update','Adopted/shelf/letters','2026-12-24T23:59:00.132842Z','v03','operator','Purge a file (sha512:9d9f1d99d6a2e8488d0c330269f0a15d1f56bd4b309c840ff678fc6a32f15e2cf6efaf76e4d5471e7af9f88a12014a7ae6f91fa2e08fc622493920a555290c93): A takedown');
INSERT INTO "activity" VALUES(8,'2026-12-24T23:59:00.636168Z','Create','book','2026-12-24T23:59:00.614598Z','v1','operator','First import');
INSERT INTO "activity" VALUES(9,'2026-12-24T23:59:00.792429Z','Update','book','2026-12-24T23:59:00.768698Z','v2','operator','Update by import');
INSERT INTO "activity" VALUES(10,'2026-12-24T23:59:00.939783Z','Update','book','2026-12-24T23:59:00.908252Z','v3','operator','Change tags, externalId, quota');
INSERT INTO "activity" VALUES(11,'2026-12-24T23:59:01.148022Z','Update','book','2026-12-24T23:59:01.096879Z','v4','operator','Purge a file (sha256:2bb80d537b1da3e38bd30361aa855686bde0eacd7162fef6a25fe97bf527a25b): A court order');
INSERT INTO "activity" VALUES(12,'2026-12-24T23:59:01.630579Z','Create','Batch/gone','2026-12-24T23:59:01.572692Z','v1','operator','First import');
INSERT INTO "activity" VALUES(13,'2026-12-24T23:59:01.630580Z','Create','Batch/map','2026-12-24T23:59:01.574938Z','v1','operator','First import');
INSERT INTO "activity" VALUES(14,'2026-12-24T23:59:01.630581Z','Create','Batch/withdrawn','2026-12-24T23:59:01.577016Z','v1','operator','First import');
INSERT INTO "activity" VALUES(15,'2026-12-24T23:59:01.935933Z','Delete','Batch/gone','2026-12-24T23:59:01.914024Z','v2','operator','Delete');
INSERT INTO "activity" VALUES(16,'2026-12-24T23:59:02.325235Z','Delete','Batch/withdrawn','2026-12-24T23:59:02.298405Z','v2','operator','Delete');
INSERT INTO "activity" VALUES(17,'2026-12-24T23:59:06.314956Z','Update','Batch/map','2026-12-24T23:59:06.297080Z','v2','operator','Change tags');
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
INSERT INTO "checks" VALUES('Adopted','39924c57f49a69b0f53675385b283896','2026-12-24T23:59:03.199190Z','main',0,1,'2026-12-24T23:58:59.717574Z','2026-12-24T23:59:03.157676Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted','39924c57f49a69b0f53675385b283896','2026-12-24T23:59:06.549464Z','main',0,1,'2026-12-24T23:58:59.717574Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:03.199190Z','replica',0,1,'2026-12-24T23:58:59.717574Z','2026-12-24T23:59:03.157676Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:06.549464Z','replica',0,1,'2026-12-24T23:58:59.717574Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/plain','39924c57f49a69b0f53675385b283896','2026-12-24T23:59:03.199190Z','main',0,2,'2026-12-24T23:58:59.779778Z','2026-12-24T23:59:03.157676Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/plain','39924c57f49a69b0f53675385b283896','2026-12-24T23:59:06.549464Z','main',0,2,'2026-12-24T23:58:59.779778Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/plain','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:03.199190Z','replica',0,2,'2026-12-24T23:58:59.779778Z','2026-12-24T23:59:03.157676Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/plain','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:06.549464Z','replica',0,2,'2026-12-24T23:58:59.779778Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/shelf','39924c57f49a69b0f53675385b283896','2026-12-24T23:59:03.199190Z','main',0,1,'2020-01-01T10:00:00.000000Z','2026-12-24T23:59:03.157676Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/shelf','39924c57f49a69b0f53675385b283896','2026-12-24T23:59:06.549464Z','main',0,1,'2020-01-01T10:00:00.000000Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/shelf','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:03.199190Z','replica',0,1,'2020-01-01T10:00:00.000000Z','2026-12-24T23:59:03.157676Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/shelf','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:06.549464Z','replica',0,1,'2020-01-01T10:00:00.000000Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/shelf/letters','39924c57f49a69b0f53675385b283896','2026-12-24T23:59:03.199190Z','main',0,3,'2026-12-24T23:59:00.132842Z','2026-12-24T23:59:03.157676Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/shelf/letters','39924c57f49a69b0f53675385b283896','2026-12-24T23:59:06.549464Z','main',0,3,'2026-12-24T23:59:00.132842Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/shelf/letters','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:03.199190Z','replica',0,3,'2026-12-24T23:59:00.132842Z','2026-12-24T23:59:03.157676Z',NULL,NULL);
INSERT INTO "checks" VALUES('Adopted/shelf/letters','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:06.549464Z','replica',0,3,'2026-12-24T23:59:00.132842Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch','39924c57f49a69b0f53675385b283896','2026-12-24T23:59:03.199190Z','main',0,1,'2026-12-24T23:59:01.583728Z','2026-12-24T23:59:03.157676Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch','39924c57f49a69b0f53675385b283896','2026-12-24T23:59:06.549464Z','main',0,1,'2026-12-24T23:59:01.583728Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:03.199190Z','replica',0,1,'2026-12-24T23:59:01.583728Z','2026-12-24T23:59:03.157676Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:06.549464Z','replica',0,1,'2026-12-24T23:59:01.583728Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch/map','9dd85f3f5b7cfabd60452963432788b5','2026-12-24T23:59:03.199190Z','second',0,1,'2026-12-24T23:59:01.574938Z','2026-12-24T23:59:03.157676Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch/map','9dd85f3f5b7cfabd60452963432788b5','2026-12-24T23:59:06.549464Z','second',0,2,'2026-12-24T23:59:06.297080Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch/map','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:03.216758Z','replica',0,0,'2026-12-24T23:59:01.574938Z',NULL,'corrupt',NULL);
INSERT INTO "checks" VALUES('Batch/map','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:03.227948Z','replica',0,1,'2026-12-24T23:59:01.574938Z','2026-12-24T23:59:03.157676Z','corrupt',NULL);
INSERT INTO "checks" VALUES('Batch/map','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:03.277868Z','replica',0,0,'2026-12-24T23:59:01.574938Z',NULL,NULL,NULL);
INSERT INTO "checks" VALUES('Batch/map','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:06.549464Z','replica',0,2,'2026-12-24T23:59:06.297080Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch/withdrawn','39924c57f49a69b0f53675385b283896','2026-12-24T23:59:03.199190Z','main',0,2,'2026-12-24T23:59:02.298405Z','2026-12-24T23:59:03.157676Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch/withdrawn','39924c57f49a69b0f53675385b283896','2026-12-24T23:59:06.549464Z','main',0,2,'2026-12-24T23:59:02.298405Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch/withdrawn','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:03.199190Z','replica',0,2,'2026-12-24T23:59:02.298405Z','2026-12-24T23:59:03.157676Z',NULL,NULL);
INSERT INTO "checks" VALUES('Batch/withdrawn','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:06.549464Z','replica',0,2,'2026-12-24T23:59:02.298405Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('Empty','39924c57f49a69b0f53675385b283896','2026-12-24T23:59:06.549464Z','main',0,1,'2026-12-24T23:59:06.204844Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('Empty','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:06.549464Z','replica',0,1,'2026-12-24T23:59:06.204844Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('Legacy','39924c57f49a69b0f53675385b283896','2026-12-24T23:59:03.199190Z','main',0,1,'2026-12-24T23:58:59.473609Z','2026-12-24T23:59:03.157676Z',NULL,NULL);
INSERT INTO "checks" VALUES('Legacy','39924c57f49a69b0f53675385b283896','2026-12-24T23:59:06.549464Z','main',0,1,'2026-12-24T23:58:59.473609Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('Legacy','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:03.199190Z','replica',0,1,'2026-12-24T23:58:59.473609Z','2026-12-24T23:59:03.157676Z',NULL,NULL);
INSERT INTO "checks" VALUES('Legacy','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:06.549464Z','replica',0,1,'2026-12-24T23:58:59.473609Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('Legacy/plain','48fcd3f9a828180a6cea7194b9711f8e','2026-12-24T23:59:03.199190Z','legacy',0,1,'2020-01-01T10:00:00.000000Z','2026-12-24T23:59:03.157676Z',NULL,NULL);
INSERT INTO "checks" VALUES('Legacy/plain','48fcd3f9a828180a6cea7194b9711f8e','2026-12-24T23:59:06.549464Z','legacy',0,1,'2020-01-01T10:00:00.000000Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('Legacy/shelf','48fcd3f9a828180a6cea7194b9711f8e','2026-12-24T23:59:03.199190Z','legacy',0,1,'2020-01-01T10:00:00.000000Z','2026-12-24T23:59:03.157676Z',NULL,NULL);
INSERT INTO "checks" VALUES('Legacy/shelf','48fcd3f9a828180a6cea7194b9711f8e','2026-12-24T23:59:06.549464Z','legacy',0,1,'2020-01-01T10:00:00.000000Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('Legacy/shelf/letters','48fcd3f9a828180a6cea7194b9711f8e','2026-12-24T23:59:03.199190Z','legacy',0,2,'2020-01-01T10:00:00.000001Z','2026-12-24T23:59:03.157676Z',NULL,NULL);
INSERT INTO "checks" VALUES('Legacy/shelf/letters','48fcd3f9a828180a6cea7194b9711f8e','2026-12-24T23:59:06.549464Z','legacy',0,2,'2020-01-01T10:00:00.000001Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('book','39924c57f49a69b0f53675385b283896','2026-12-24T23:59:03.199190Z','main',0,4,'2026-12-24T23:59:01.096879Z','2026-12-24T23:59:03.157676Z',NULL,NULL);
INSERT INTO "checks" VALUES('book','39924c57f49a69b0f53675385b283896','2026-12-24T23:59:06.549464Z','main',0,4,'2026-12-24T23:59:01.096879Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
INSERT INTO "checks" VALUES('book','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:03.199190Z','replica',0,4,'2026-12-24T23:59:01.096879Z','2026-12-24T23:59:03.157676Z',NULL,NULL);
INSERT INTO "checks" VALUES('book','bf4ba6b2b57d613e2338f262ff7c2dfc','2026-12-24T23:59:06.549464Z','replica',0,4,'2026-12-24T23:59:01.096879Z','2026-12-24T23:59:06.523369Z',NULL,NULL);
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
INSERT INTO "clients" VALUES('scanner','scanner','e57dd4e9fca0dc0263513a77dcc8e59a925e810a474ef1ebc130155626d63b58','{"scopes":["admin"],"under":[""],"locations":["file:///srv/sample/source"]}','2026-12-24T23:59:03.511973Z');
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
INSERT INTO "copies" VALUES('Legacy','main',1,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,1,NULL,'',1,32,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Legacy','replica',1,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,1,NULL,'',1,32,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Legacy/shelf','legacy',1,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,1,NULL,'',2,272,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Legacy/shelf/letters','legacy',2,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,2,NULL,'',6,791,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Legacy/plain','legacy',1,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,1,NULL,'',1,5,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Adopted','main',1,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,1,NULL,'',1,32,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Adopted','replica',1,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,1,NULL,'',1,32,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Adopted/plain','main',2,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,2,NULL,'',3,241,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Adopted/shelf','main',1,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,1,NULL,'',2,272,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Adopted/plain','replica',2,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,2,NULL,'',3,241,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Adopted/shelf','replica',1,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,1,NULL,'',2,272,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Adopted/shelf/letters','main',3,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,3,NULL,'',6,1648,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Adopted/shelf/letters','replica',3,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,3,NULL,'',6,1648,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('book','main',4,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,4,NULL,'',11,3011,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('book','replica',4,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,4,NULL,'',11,3011,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Batch','main',1,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,1,NULL,'',1,32,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Batch','replica',1,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,1,NULL,'',1,32,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Batch/withdrawn','main',2,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,2,NULL,'',3,270,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Batch/map','replica',2,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,2,NULL,'',3,422,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Batch/withdrawn','replica',2,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,2,NULL,'',3,270,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Batch/map','second',2,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,2,NULL,'',3,422,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Empty','main',1,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,1,NULL,'',1,32,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
INSERT INTO "copies" VALUES('Empty','replica',1,0,0.0,NULL,NULL,1.79815674652336931222e+09,1.79815674652336931222e+09,1,NULL,'',1,32,NULL,NULL,'782da928d5b44a7e961183cab86e95f8',0.0,0,2,2,2);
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
INSERT INTO "deliveries" VALUES(1,'msg_bdaf6942aef9437ab832283d0469b6ac','90fc0a4e8d65477f8eb17e42ddee19b4','version.created','2026-12-24T23:59:06.297080Z','{"path":"Batch/map","version":"v2","agent":"operator"}','pending',1.79815674631553816791e+09,'[]');
CREATE TABLE deposit_items (
	deposit TEXT NOT NULL, 
	upload TEXT NOT NULL, 
	"key" TEXT NOT NULL, 
	size BIGINT NOT NULL, 
	etag TEXT, 
	tag TEXT, 
	PRIMARY KEY (deposit, upload, "key")
);
INSERT INTO "deposit_items" VALUES('924b7668fa894970a6a01c8686506441','','ca978112ca1bbdcafac231b39a23dc4d',8,'bf5f3461956c8f4ab9d7c0877c1505ad','1443040:8:1798156746154221007');
CREATE TABLE deposit_jobs (
	deposit TEXT NOT NULL, 
	job TEXT NOT NULL, 
	PRIMARY KEY (deposit, job)
);
INSERT INTO "deposit_jobs" VALUES('924b7668fa894970a6a01c8686506441','6612906c73cc4704ab996c6d39211c47');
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
INSERT INTO "deposits" VALUES('924b7668fa894970a6a01c8686506441','urn:storage-api:client:scanner','file:///srv/sample/data/deposits',1.79815674608747553828e+09,5.11351674608747577659e+09,8);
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
INSERT INTO "entries" VALUES(9,'Page é.txt',2147483647,1,NULL,3,NULL,'7692c3ad3540bb803c020b3aee66cd8887123234ea0c6e7143c0add73ff431ed','text/plain','v1/content/Page_e~e331d417.txt','2026-12-24T23:59:00.614598Z','operator','2026-12-24T23:59:00.614598Z','operator',NULL,'page e.txt','2026-12-24T23:59:00.477741Z','sha384:5dbcbedb00d131a29e0593f976f2b43794293923919ad42766de817fec824a6262799fec8d04cb9b17c48e8eae912658',' page e txt | ','page e.txt');
INSERT INTO "entries" VALUES(9,'a.xml',2147483647,2,NULL,25,NULL,'7d2f6edbbba7a01089a76d38d1801d2c3451ad0d49572725655682f7191a374f','text/xml','v2/content/a.xml','2026-12-24T23:59:00.768698Z','operator','2026-12-24T23:59:00.768698Z','operator',NULL,'a.xml','2026-12-24T23:59:00.695992Z',NULL,' a xml | ','a.xml');
INSERT INTO "entries" VALUES(9,'blank',2147483647,2,NULL,0,0,NULL,NULL,NULL,'2026-12-24T23:59:00.768698Z','operator','2026-12-24T23:59:00.768698Z','operator',NULL,'blank',NULL,NULL,' blank | ','blank');
INSERT INTO "entries" VALUES(12,'a',2147483647,1,NULL,3,NULL,'60be9861750facbfad8758254a2f76c0cfe78d54459a3bc187d49b1401fcd8e8','application/octet-stream','v1/content/a','2026-12-24T23:59:01.574938Z','operator','2026-12-24T23:59:01.574938Z','operator',NULL,'a','2026-12-24T23:59:01.483209Z',NULL,' a | ','a');
INSERT INTO "entries" VALUES(13,'a',1,1,NULL,9,NULL,'fd60c459d03b66a8600f5c72ca868c83ad2708810fa3140b03abb35b3b91d931','application/octet-stream','v1/content/a','2026-12-24T23:59:01.577016Z','operator','2026-12-24T23:59:01.577016Z','operator',NULL,'a','2026-12-24T23:59:01.483521Z',NULL,' a | ','a');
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
INSERT INTO "events" VALUES(1,'2026-12-24T23:58:59.495116Z','creation','Legacy','operator',1,'Created the container.',NULL,NULL,NULL);
INSERT INTO "events" VALUES(2,'2026-12-24T23:58:59.738342Z','creation','Adopted','operator',1,'Created the container.',NULL,NULL,NULL);
INSERT INTO "events" VALUES(3,'2026-12-24T23:58:59.804909Z','import','Adopted/plain','operator',1,'Adopted plain from a mounted root, up to v1.','0bcf6110fbd645988b84983be13feab7',NULL,NULL);
INSERT INTO "events" VALUES(4,'2026-12-24T23:58:59.805216Z','import','Adopted/shelf','operator',1,'Adopted info:fedora/shelf from a mounted root, up to v1.','0bcf6110fbd645988b84983be13feab7',NULL,NULL);
INSERT INTO "events" VALUES(5,'2026-12-24T23:58:59.862513Z','import','Adopted/shelf/letters','operator',1,'Adopted info:fedora/shelf/letters from a mounted root, up to v02.','0bcf6110fbd645988b84983be13feab7',NULL,NULL);
INSERT INTO "events" VALUES(6,'2026-12-24T23:58:59.870344Z','import','Adopted','operator',1,'An adoption. The root ''legacy'' can be retired, if nothing writes to it any more: every object in it has been taken in whole, and read back. Run an audit before you erase it.','0bcf6110fbd645988b84983be13feab7',NULL,NULL);
INSERT INTO "events" VALUES(7,'2026-12-24T23:58:59.916264Z','replication','Adopted','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL,'{"version":"v1","root":"replica"}',NULL);
INSERT INTO "events" VALUES(8,'2026-12-24T23:58:59.916264Z','replication','Adopted/shelf','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL,'{"version":"v1","root":"replica"}',NULL);
INSERT INTO "events" VALUES(9,'2026-12-24T23:58:59.959155Z','replication','Adopted/plain','storage-api',1,'The copy in ''replica'' was brought up to v2.',NULL,'{"version":"v2","root":"replica"}',NULL);
INSERT INTO "events" VALUES(10,'2026-12-24T23:58:59.994534Z','replication','Adopted/shelf/letters','storage-api',1,'The copy in ''replica'' was brought up to v2.',NULL,'{"version":"v2","root":"replica"}',NULL);
INSERT INTO "events" VALUES(11,'2026-12-24T23:59:00.457559Z','purge','Adopted/shelf/letters','operator',1,'Purged a file (sha512:9d9f1d99d6a2e8488d0c330269f0a15d1f56bd4b309c840ff678fc6a32f15e2cf6efaf76e4d5471e7af9f88a12014a7ae6f91fa2e08fc622493920a555290c93), in v03. The reason given: A takedown','038bf66af0954640b4f8b5a367ecb47c','{"version":"v03"}',NULL);
INSERT INTO "events" VALUES(12,'2026-12-24T23:59:00.642519Z','import','book','operator',1,'Made v1.','87299093b49741e3aa64c0425f924e2d','{"version":"v1"}',NULL);
INSERT INTO "events" VALUES(13,'2026-12-24T23:59:00.683804Z','replication','book','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL,'{"version":"v1","root":"replica"}',NULL);
INSERT INTO "events" VALUES(14,'2026-12-24T23:59:00.798793Z','import','book','operator',1,'Made v2.','77a85086a26d4c2180fc3a473bc5553e','{"version":"v2"}',NULL);
INSERT INTO "events" VALUES(15,'2026-12-24T23:59:00.844883Z','replication','book','storage-api',1,'The copy in ''replica'' was brought up to v2.',NULL,'{"version":"v2","root":"replica"}',NULL);
INSERT INTO "events" VALUES(16,'2026-12-24T23:59:00.944871Z','change','book','operator',1,'Changed tags, externalId, quota, in v3.',NULL,'{"version":"v3"}',NULL);
INSERT INTO "events" VALUES(17,'2026-12-24T23:59:00.975983Z','replication','book','storage-api',1,'The copy in ''replica'' was brought up to v3.',NULL,'{"version":"v3","root":"replica"}',NULL);
INSERT INTO "events" VALUES(18,'2026-12-24T23:59:01.464201Z','purge','book','operator',1,'Purged a file (sha256:2bb80d537b1da3e38bd30361aa855686bde0eacd7162fef6a25fe97bf527a25b), in v4. The reason given: A court order','74458a6fcf6b43d59707d274b2250bd1','{"version":"v4"}',NULL);
INSERT INTO "events" VALUES(19,'2026-12-24T23:59:01.603973Z','creation','Batch','operator',1,'Created the container.',NULL,NULL,NULL);
INSERT INTO "events" VALUES(20,'2026-12-24T23:59:01.640776Z','import','Batch/gone','operator',1,'Made v1.','1f19518eb21a40ce98c32ff5170316d6',NULL,NULL);
INSERT INTO "events" VALUES(21,'2026-12-24T23:59:01.640776Z','import','Batch/map','operator',1,'Made v1.','1f19518eb21a40ce98c32ff5170316d6',NULL,NULL);
INSERT INTO "events" VALUES(22,'2026-12-24T23:59:01.640776Z','import','Batch/withdrawn','operator',1,'Made v1.','1f19518eb21a40ce98c32ff5170316d6',NULL,NULL);
INSERT INTO "events" VALUES(23,'2026-12-24T23:59:01.649609Z','import','Batch','operator',1,'A batch. Groups done: 3 of 3.','1f19518eb21a40ce98c32ff5170316d6',NULL,NULL);
INSERT INTO "events" VALUES(24,'2026-12-24T23:59:01.698503Z','replication','Batch','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL,'{"version":"v1","root":"replica"}',NULL);
INSERT INTO "events" VALUES(25,'2026-12-24T23:59:01.698503Z','replication','Batch/gone','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL,'{"version":"v1","root":"replica"}',NULL);
INSERT INTO "events" VALUES(26,'2026-12-24T23:59:01.698503Z','replication','Batch/map','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL,'{"version":"v1","root":"replica"}',NULL);
INSERT INTO "events" VALUES(27,'2026-12-24T23:59:01.698503Z','replication','Batch/withdrawn','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL,'{"version":"v1","root":"replica"}',NULL);
INSERT INTO "events" VALUES(28,'2026-12-24T23:59:01.841533Z','migration','Batch/map','operator',1,'Moved from ''main'' to ''second''.','d91110c9da7241aba7e7a2a8e9c99b77','{"root":"second","source":"main"}',NULL);
INSERT INTO "events" VALUES(29,'2026-12-24T23:59:01.845484Z','migration','Batch/map','operator',1,'Objects: 1. Versions copied: 1.','d91110c9da7241aba7e7a2a8e9c99b77',NULL,NULL);
INSERT INTO "events" VALUES(30,'2026-12-24T23:59:01.941425Z','deletion','Batch/gone','operator',1,'Deleted, in v2.',NULL,'{"version":"v2"}',NULL);
INSERT INTO "events" VALUES(31,'2026-12-24T23:59:01.973327Z','replication','Batch/gone','storage-api',1,'The copy in ''replica'' was brought up to v2.',NULL,'{"version":"v2","root":"replica"}',NULL);
INSERT INTO "events" VALUES(32,'2026-12-24T23:59:02.229094Z','purge','Batch/gone','operator',1,'Purged. The reason given: Withdrawn','425afafeaf144340b5f3d97491f82e05',NULL,NULL);
INSERT INTO "events" VALUES(33,'2026-12-24T23:59:02.331032Z','deletion','Batch/withdrawn','operator',1,'Deleted, in v2.',NULL,'{"version":"v2"}',NULL);
INSERT INTO "events" VALUES(34,'2026-12-24T23:59:02.362252Z','replication','Batch/withdrawn','storage-api',1,'The copy in ''replica'' was brought up to v2.',NULL,'{"version":"v2","root":"replica"}',NULL);
INSERT INTO "events" VALUES(35,'2026-12-24T23:59:02.495110Z','replication','Legacy','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL,'{"version":"v1","root":"replica"}',NULL);
INSERT INTO "events" VALUES(36,'2026-12-24T23:59:02.510809Z','replication','','operator',1,'Objects: 1. Versions copied: 1.','fcdbdedbb001458088302a8a68b66783',NULL,NULL);
INSERT INTO "events" VALUES(37,'2026-12-24T23:59:03.245414Z','audit','Batch/map','operator',0,'The copy in ''replica'' is damaged. Problems: 1 corrupt.','a45b898fb28f48c2bf948259c6774700','{"root":"replica","problems":1}',NULL);
INSERT INTO "events" VALUES(38,'2026-12-24T23:59:03.278450Z','repair','Batch/map','operator',1,'v1/content/a in ''replica'' was corrupt, and is repaired. What was there is at file:///srv/sample/replica/extensions/storage-api/quarantine/31628c85bed9890f7e92b50f192e9acda06c42aa768ac916f711de0b3c1b176c/20261224T235903Z-49d2bdc0/v1/content/a.','a45b898fb28f48c2bf948259c6774700','{"root":"replica"}',NULL);
INSERT INTO "events" VALUES(39,'2026-12-24T23:59:03.286330Z','audit','','operator',1,'Copies checked: 21. Repairs: 1. Open problems: 0.','a45b898fb28f48c2bf948259c6774700','{"copies":21,"problems":0,"repairs":1}',NULL);
INSERT INTO "events" VALUES(40,'2026-12-24T23:59:03.449231Z','export','book','operator',1,'Exported v4 to file:///srv/sample/out.zip. Files: 1.','e5c54c8a44de457795f2c0a1155b0df4','{"version":"v4"}',NULL);
INSERT INTO "events" VALUES(41,'2026-12-24T23:59:03.516078Z','grant',NULL,'operator',1,'Added the client scanner, with {"scopes":["admin"],"under":[""],"locations":["file:///srv/sample/source"]}',NULL,NULL,NULL);
INSERT INTO "events" VALUES(42,'2026-12-24T23:59:03.746994Z','grant',NULL,'operator',1,'Added the user archivist, with {"scopes":["read"],"under":["Batch"],"locations":[]}',NULL,NULL,NULL);
INSERT INTO "events" VALUES(43,'2026-12-24T23:59:06.081807Z','grant','','scanner',1,'Registered the webhook 90fc0a4e8d65477f8eb17e42ddee19b4, to 127.0.0.1:34901.',NULL,NULL,NULL);
INSERT INTO "events" VALUES(44,'2026-12-24T23:59:06.223220Z','creation','Empty','operator',1,'Created the container.',NULL,NULL,NULL);
INSERT INTO "events" VALUES(45,'2026-12-24T23:59:06.246328Z','replication','Empty','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL,'{"version":"v1","root":"replica"}',NULL);
INSERT INTO "events" VALUES(46,'2026-12-24T23:59:06.320239Z','change','Batch/map','operator',1,'Changed tags, in v2.',NULL,'{"version":"v2"}',NULL);
INSERT INTO "events" VALUES(47,'2026-12-24T23:59:06.343053Z','replication','Batch/map','storage-api',1,'The copy in ''replica'' was brought up to v2.',NULL,'{"version":"v2","root":"replica"}',NULL);
INSERT INTO "events" VALUES(48,'2026-12-24T23:59:06.425671Z','replication','','operator',1,'Objects: 0. Versions copied: 0.','9ed85c13c62c453ba31758cd08c84b7b',NULL,NULL);
INSERT INTO "events" VALUES(49,'2026-12-24T23:59:06.567704Z','audit','','operator',1,'Copies checked: 23. Repairs: 0. Open problems: 0.','dc42e0a543e74f2b926ca740b319c82b','{"copies":23,"problems":0}',NULL);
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
INSERT INTO "facts" VALUES('root list','{"repository":"2026-12-24T23:58:59.187000Z","generation":8,"roots":[{"name":"main","uri":"file:///srv/sample/main","role":"writable","id":"39924c57f49a69b0f53675385b283896"},{"name":"replica","uri":"file:///srv/sample/replica","role":"replica","id":"bf4ba6b2b57d613e2338f262ff7c2dfc"},{"name":"second","uri":"file:///srv/sample/second","role":"writable","id":"9dd85f3f5b7cfabd60452963432788b5"},{"name":"legacy","uri":"file:///srv/sample/legacy","role":"mount","mount":"Legacy","id":"48fcd3f9a828180a6cea7194b9711f8e"}],"latestPurges":["425afafeaf144340b5f3d97491f82e05"],"hasAdopted":true}');
INSERT INTO "facts" VALUES('id prefix','urn:storage-api:');
INSERT INTO "facts" VALUES('indexed root','2026-12-24T23:58:59.187000Z');
INSERT INTO "facts" VALUES('last purge of previews','10ab3ad13ab8433780300239f3ae38cf');
INSERT INTO "facts" VALUES('last audit request','2');
INSERT INTO "facts" VALUES('link key 0020812','c0ed0c46b2b16cebe9a661126197041e32bb2258ed699fb6963e3d6856d91b1d');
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
INSERT INTO "formats" VALUES('05f70341078acf6a06d423d21720f9643d5f953626d88a02636dc3a9e79582aeb0c820857fd3f8dc502aa8360d2c8fa97a985fda5b629b809cad18ffb62d3899','txt','x-fmt/111','Plain Text File',NULL,'text',0,'2026-12-24T23:59:02.908549Z','Siegfried 1.11.9, PRONOM v125',12520260119);
INSERT INTO "formats" VALUES('60be9861750facbfad8758254a2f76c0cfe78d54459a3bc187d49b1401fcd8e8','','x-fmt/111','Plain Text File',NULL,'text',0,'2026-12-24T23:59:02.911937Z','Siegfried 1.11.9, PRONOM v125',12520260119);
INSERT INTO "formats" VALUES('7692c3ad3540bb803c020b3aee66cd8887123234ea0c6e7143c0add73ff431ed','txt','x-fmt/111','Plain Text File',NULL,'text',0,'2026-12-24T23:59:02.927944Z','Siegfried 1.11.9, PRONOM v125',12520260119);
INSERT INTO "formats" VALUES('7d2f6edbbba7a01089a76d38d1801d2c3451ad0d49572725655682f7191a374f','xml','fmt/101','Extensible Markup Language','1.0','signature',0,'2026-12-24T23:59:02.929288Z','Siegfried 1.11.9, PRONOM v125',12520260119);
INSERT INTO "formats" VALUES('9d9f1d99d6a2e8488d0c330269f0a15d1f56bd4b309c840ff678fc6a32f15e2cf6efaf76e4d5471e7af9f88a12014a7ae6f91fa2e08fc622493920a555290c93','txt','x-fmt/111','Plain Text File',NULL,'text',0,'2026-12-24T23:59:02.924346Z','Siegfried 1.11.9, PRONOM v125',12520260119);
INSERT INTO "formats" VALUES('ccdd3da9f299d11b7b081cd53e7b1c4b1fead5945323f70227424ac6f262314f26e29eb6f23566f871552b4db29267dc1091e5ec0af909acad0dcb5cb4099e2a','','x-fmt/111','Plain Text File',NULL,'text',0,'2026-12-24T23:59:02.904201Z','Siegfried 1.11.9, PRONOM v125',12520260119);
INSERT INTO "formats" VALUES('fd60c459d03b66a8600f5c72ca868c83ad2708810fa3140b03abb35b3b91d931','','x-fmt/111','Plain Text File',NULL,'text',0,'2026-12-24T23:59:02.917858Z','Siegfried 1.11.9, PRONOM v125',12520260119);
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
INSERT INTO "hooks" VALUES(1,'90fc0a4e8d65477f8eb17e42ddee19b4','http://127.0.0.1:34901/hook','','version.created resource.deleted resource.purged export.finished job.failed fixity.failed','whsec_UhN5lu4Ey10jy35PzAZYH6sCX/2YFArC+MRennqI2aw=','2026-12-24T23:59:06.078809Z','scanner',NULL,0.0);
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
INSERT INTO "job_items" VALUES(1,1,'Adopted/plain','Legacy/plain','imported','v1','[[],[["version_added","Legacy/plain: it has files outside its versions, such as logs/ingest.log. Adopting it adds a version to keep them, and no later version from the mount can follow that.","Legacy/plain"]]]',0,NULL,0.0);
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
INSERT INTO "job_parts" VALUES('0bcf6110fbd645988b84983be13feab7','request',X'7B22736F75726365223A224C6567616379222C22756E646572223A2241646F70746564222C2264727952756E223A66616C73657D');
INSERT INTO "job_parts" VALUES('0bcf6110fbd645988b84983be13feab7','outcome',X'7B2263616E526574697265223A747275652C22636F6E636C7573696F6E223A2254686520726F6F7420276C6567616379272063616E20626520726574697265642C206966206E6F7468696E672077726974657320746F20697420616E79206D6F72653A206576657279206F626A65637420696E20697420686173206265656E2074616B656E20696E2077686F6C652C20616E642072656164206261636B2E2052756E20616E206175646974206265666F726520796F752065726173652069742E227D');
INSERT INTO "job_parts" VALUES('038bf66af0954640b4f8b5a367ecb47c','request',X'7B2270617468223A2241646F707465642F7368656C662F6C6574746572732F5B7075726765645D222C22726561736F6E223A22412074616B65646F776E222C2264727952756E223A66616C73657D');
INSERT INTO "job_parts" VALUES('038bf66af0954640b4f8b5a367ecb47c','outcome',X'7B2264696765737473223A5B223964396631643939643661326538343838643063333330323639663061313564316635366264346233303963383430666636373866633661333266313565326366366566616637366534643534373165376166396638386131323031346137616536663931666132653038666336323234393339323061353535323930633933225D2C226E65775F76657273696F6E223A22763033222C22726561736F6E223A22412074616B65646F776E222C2276657273696F6E73223A5B5D2C226F6363757272656E636573223A5B5D2C22636F70696573223A5B226D61696E222C227265706C696361225D2C227461675F66696C6573223A5B5D2C226F746865725F67726F757073223A5B224C65676163792F7368656C662F6C657474657273225D2C227761726E696E6773223A5B5D2C226572726F7273223A5B5D7D');
INSERT INTO "job_parts" VALUES('87299093b49741e3aa64c0425f924e2d','request',X'7B22617263686976616C47726F7570223A22626F6F6B222C22617263686976616C47726F75704E616D65223A224120426F6F6B222C22736F75726365223A2266696C653A2F2F2F7372762F73616D706C652F736F75726365222C226973557064617465223A66616C73652C226C6162656C223A226669727374222C2264656C657465457874726173223A747275652C2264727952756E223A66616C73652C22756E7061636B223A747275657D');
INSERT INTO "job_parts" VALUES('77a85086a26d4c2180fc3a473bc5553e','request',X'7B22617263686976616C47726F7570223A22626F6F6B222C22736F75726365223A2266696C653A2F2F2F7372762F73616D706C652F736F75726365222C226973557064617465223A747275652C2264656C657465457874726173223A747275652C2264727952756E223A66616C73652C22756E7061636B223A747275657D');
INSERT INTO "job_parts" VALUES('87299093b49741e3aa64c0425f924e2d','outcome',X'7B22736F757263655F76657273696F6E223A6E756C6C2C226E65775F76657273696F6E223A227631222C226368616E676573223A7B226164646564223A5B5B225061676520C3A92E747874222C6E756C6C2C2237363932633361643335343062623830336330323062336165653636636438383837313233323334656130633665373134336330616464373366663433316564222C332C22746578742F706C61696E222C6E756C6C5D5D2C2272656D6F766564223A5B5D2C226368616E676564223A5B5D2C2272656E616D6564223A5B5D7D2C227761726E696E6773223A5B5D2C22706C616E223A6E756C6C2C22636865636B6564223A322C226578636C75646564223A5B5D2C226C69737473223A5B5B226D616E69666573742D6D64352E747874222C325D2C5B226D616E69666573742D7368613338342E747874222C325D5D2C2269735F756E6368616E676564223A66616C73652C22707265766965776564223A6E756C6C7D');
INSERT INTO "job_parts" VALUES('77a85086a26d4c2180fc3a473bc5553e','outcome',X'7B22736F757263655F76657273696F6E223A227631222C226E65775F76657273696F6E223A227632222C226368616E676573223A7B226164646564223A5B5B22612E786D6C222C6E756C6C2C2237643266366564626262613761303130383961373664333864313830316432633334353161643064343935373237323536353536383266373139316133373466222C32352C22746578742F786D6C222C6E756C6C5D2C5B22626C616E6B222C6E756C6C2C6E756C6C2C302C22222C6E756C6C5D5D2C2272656D6F766564223A5B5D2C226368616E676564223A5B5D2C2272656E616D6564223A5B5D7D2C227761726E696E6773223A5B5B227461675F66696C65735F64726F70706564222C2254686520736F75726365206973206E6F742061206261672C20736F206F6E6C79206561726C6965722076657273696F6E73206B65657020746865206261672773207461672066696C65732E222C6E756C6C5D5D2C22706C616E223A6E756C6C2C22636865636B6564223A302C226578636C75646564223A5B5D2C226C69737473223A5B5D2C2269735F756E6368616E676564223A66616C73652C22707265766965776564223A6E756C6C7D');
INSERT INTO "job_parts" VALUES('74458a6fcf6b43d59707d274b2250bd1','request',X'7B2270617468223A22626F6F6B2F5B7075726765645D222C22726561736F6E223A224120636F757274206F72646572222C2264727952756E223A66616C73657D');
INSERT INTO "job_parts" VALUES('74458a6fcf6b43d59707d274b2250bd1','outcome',X'7B2264696765737473223A5B2232626238306435333762316461336533386264333033363161613835353638366264653065616364373136326665663661323566653937626635323761323562225D2C226E65775F76657273696F6E223A227634222C22726561736F6E223A224120636F757274206F72646572222C2276657273696F6E73223A5B5D2C226F6363757272656E636573223A5B5D2C22636F70696573223A5B226D61696E222C227265706C696361225D2C227461675F66696C6573223A5B5D2C226F746865725F67726F757073223A5B5D2C227761726E696E6773223A5B5D2C226572726F7273223A5B5D7D');
INSERT INTO "job_parts" VALUES('d91110c9da7241aba7e7a2a8e9c99b77','request',X'7B22756E646572223A2242617463682F6D6170222C22746F223A227365636F6E64227D');
INSERT INTO "job_parts" VALUES('d91110c9da7241aba7e7a2a8e9c99b77','outcome',X'7B226F626A65637473223A312C2276657273696F6E73223A312C226661696C75726573223A5B5D2C227761726E696E6773223A5B5D7D');
INSERT INTO "job_parts" VALUES('425afafeaf144340b5f3d97491f82e05','request',X'7B2270617468223A2242617463682F676F6E65222C22726561736F6E223A2257697468647261776E222C2264727952756E223A66616C73657D');
INSERT INTO "job_parts" VALUES('fcdbdedbb001458088302a8a68b66783','request',X'7B22756E646572223A22227D');
INSERT INTO "job_parts" VALUES('fcdbdedbb001458088302a8a68b66783','outcome',X'7B226F626A65637473223A312C2276657273696F6E73223A312C226661696C75726573223A5B5D2C227761726E696E6773223A5B5B22726561645F6F6E6C79222C224C65676163793A20697473206F626A656374732061726520696E20746865206D6F756E74656420726F6F7420276C6567616379272C20616E642077657265206E6F74207265706C6963617465642E20546F206B656570206120636F7079206F66206F6E652C2061646F70742069742C206F7220696D706F727420697420746F20616E6F7468657220706174682E222C224C6567616379225D5D7D');
INSERT INTO "job_parts" VALUES('fa3c73a84dcb4e1cba1c00d9e5a7d34c','request',X'7B22756E646572223A22227D');
INSERT INTO "job_parts" VALUES('fa3c73a84dcb4e1cba1c00d9e5a7d34c','outcome',X'7B22746F6F6C223A2253696567667269656420312E31312E392C2050524F4E4F4D2076313235222C2266696C6573223A372C226661696C6564223A302C226172636869766564223A307D');
INSERT INTO "job_parts" VALUES('a45b898fb28f48c2bf948259c6774700','request',X'7B22756E646572223A22222C22726570616972223A747275652C2270726F626C656D734F6E6C79223A66616C73657D');
INSERT INTO "job_parts" VALUES('a45b898fb28f48c2bf948259c6774700','outcome',X'7B22636F70696573223A32312C2270726F626C656D73223A5B5D2C2272657061697273223A5B5B5B2242617463682F6D6170222C227265706C696361222C2276312F636F6E74656E742F61222C2261222C22636F7272757074222C22697473207368613235362073686F756C6420626520363062653938363137353066616362666164383735383235346132663736633063666537386435343435396133626331383764343962313430316663643865382C206275742069732037393136373631383537353265376334626330633032643732633363303034663035663737663731333135326465353236343431313264313538626235643664222C313739383135363734332E3230383838385D2C2266696C653A2F2F2F7372762F73616D706C652F7265706C6963612F657874656E73696F6E732F73746F726167652D6170692F71756172616E74696E652F333136323863383562656439383930663765393262353066313932653961636461303663343261613736386163393136663731316465306233633162313736632F3230323631323234543233353930335A2D34396432626463302F76312F636F6E74656E742F61225D5D2C226661696C75726573223A5B5D7D');
INSERT INTO "job_parts" VALUES('e5c54c8a44de457795f2c0a1155b0df4','request',X'7B22617263686976616C47726F7570223A22626F6F6B222C2264657374696E6174696F6E223A2266696C653A2F2F2F7372762F73616D706C652F6F75742E7A6970222C22666F726D6174223A226261676974222C227072656D6973223A747275652C227061636B616765223A227A6970222C226F7665727772697465223A66616C73652C22726573746F7265223A66616C73657D');
INSERT INTO "job_parts" VALUES('e5c54c8a44de457795f2c0a1155b0df4','outcome',X'7B22736F757263655F76657273696F6E223A227634222C2266696C6573223A5B2266696C653A2F2F2F7372762F73616D706C652F6F75742E7A6970225D2C226572726F7273223A5B5D2C227761726E696E6773223A5B5D7D');
INSERT INTO "job_parts" VALUES('9ed85c13c62c453ba31758cd08c84b7b','request',X'7B22756E646572223A22227D');
INSERT INTO "job_parts" VALUES('9ed85c13c62c453ba31758cd08c84b7b','outcome',X'7B226F626A65637473223A302C2276657273696F6E73223A302C226661696C75726573223A5B5D2C227761726E696E6773223A5B5B22726561645F6F6E6C79222C224C65676163793A20697473206F626A656374732061726520696E20746865206D6F756E74656420726F6F7420276C6567616379272C20616E642077657265206E6F74207265706C6963617465642E20546F206B656570206120636F7079206F66206F6E652C2061646F70742069742C206F7220696D706F727420697420746F20616E6F7468657220706174682E222C224C6567616379225D5D7D');
INSERT INTO "job_parts" VALUES('dc42e0a543e74f2b926ca740b319c82b','request',X'7B22756E646572223A22222C22726570616972223A66616C73652C2270726F626C656D734F6E6C79223A66616C73657D');
INSERT INTO "job_parts" VALUES('dc42e0a543e74f2b926ca740b319c82b','outcome',X'7B22636F70696573223A32332C2270726F626C656D73223A5B5D2C2272657061697273223A5B5D2C226661696C75726573223A5B5D7D');
INSERT INTO "job_parts" VALUES('6612906c73cc4704ab996c6d39211c47','request',X'7B22617263686976616C47726F7570223A2242617463682F6D6170222C22736F75726365223A2266696C653A2F2F2F7372762F73616D706C652F646174612F6465706F736974732F3932346237363638666138393439373061366130316338363836353036343431222C226973557064617465223A747275657D');
INSERT INTO "job_parts" VALUES('42797f00840c4582b59d897386bce63e','request',X'7B2270617468223A2242617463682F77697468647261776E222C22726561736F6E223A2241736B656420666F72222C2264727952756E223A66616C73657D');
INSERT INTO "job_parts" VALUES('42797f00840c4582b59d897386bce63e','notes',X'323032362D31322D32345432333A35393A30322E3239383430355A');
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
INSERT INTO "jobs" VALUES(1,'0bcf6110fbd645988b84983be13feab7','Adoption','Adopted','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'cbe04af4cee59e349075b3e3ea40800f0b216a0613c9d62f8cc95ff8010f347b','{"source":"Legacy","dryRun":false,"groupsTotal":3,"groupsDone":3,"groupsSkipped":0,"groupsFailed":0}',0,'completed','2026-12-24T23:58:59.647834Z','2026-12-24T23:58:59.653224Z','2026-12-24T23:58:59.868521Z',3,3,1077,0,'{"errors":[],"warnings":[{"code":"version_added","message":"Legacy/plain: it has files outside its versions, such as logs/ingest.log. Adopting it adds a version to keep them, and no later version from the mount can follow that.","path":"Legacy/plain"}]}',0,NULL,NULL,'71a3cea0f0e64b05b9b9d2b5f6e200f4',1,0);
INSERT INTO "jobs" VALUES(2,'038bf66af0954640b4f8b5a367ecb47c','Purge','Adopted/shelf/letters','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'08ea19dd692bb219c3c64880c98c404a463b7f175d390e157514087be74dcf89','{"objectPath":"Adopted/shelf/letters/[purged]","reason":"A takedown","dryRun":false}',0,'completed','2026-12-24T23:59:00.064847Z','2026-12-24T23:59:00.071027Z','2026-12-24T23:59:00.455724Z',0,0,0,0,'{"errors":[],"warnings":[]}',0,NULL,NULL,'6341d218d70144dfaba22fb28b2d5abf',1,0);
INSERT INTO "jobs" VALUES(3,'87299093b49741e3aa64c0425f924e2d','ImportJobResult','book','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'e83d0f79b9c227842f6108ff2bf695a45138bb9af6a2b9a8d0a7dbdcd93eb04f','{"source":"file:///srv/sample/source","dryRun":false}',1,'completed','2026-12-24T23:59:00.553832Z','2026-12-24T23:59:00.558794Z','2026-12-24T23:59:00.640737Z',6,6,422,422,'{"errors":[],"warnings":[]}',0,NULL,NULL,'8cf4aedaf2354ddcaa43fe9435ea131e',1,0);
INSERT INTO "jobs" VALUES(4,'77a85086a26d4c2180fc3a473bc5553e','ImportJobResult','book','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'09ebb96bc64dd4ab6332ac083801dc29dbbedd85910b343a6c400d87f9e7b2bb','{"source":"file:///srv/sample/source","dryRun":false}',1,'completed','2026-12-24T23:59:00.754141Z','2026-12-24T23:59:00.759013Z','2026-12-24T23:59:00.797177Z',2,2,28,28,'{"errors":[],"warnings":[{"code":"tag_files_dropped","message":"The source is not a bag, so only earlier versions keep the bag''s tag files.","path":null}]}',0,NULL,NULL,'1f17a50dca0a4f21947af361f2c82063',1,0);
INSERT INTO "jobs" VALUES(5,'74458a6fcf6b43d59707d274b2250bd1','Purge','book','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'c0c996c66c2e06a1cc75d403b5a2fd9832785781874fcd769dd9e5465769f7c4','{"objectPath":"book/[purged]","reason":"A court order","dryRun":false}',0,'completed','2026-12-24T23:59:01.045943Z','2026-12-24T23:59:01.051239Z','2026-12-24T23:59:01.462501Z',0,0,0,0,'{"errors":[],"warnings":[]}',0,NULL,NULL,'4613186f3138495fb90a769bf978542c',1,0);
INSERT INTO "jobs" VALUES(6,'1f19518eb21a40ce98c32ff5170316d6','BatchImport','Batch','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'c926a0b1dcd30c14fd7c22ed524f199e7fbf47399ea4752b31bf3bdb8478b22b','{"source":"file:///srv/sample/source","dryRun":false,"groupsTotal":3,"groupsDone":3,"groupsSkipped":0,"groupsFailed":0}',0,'completed','2026-12-24T23:59:01.539675Z','2026-12-24T23:59:01.544035Z','2026-12-24T23:59:01.648053Z',3,3,0,0,'{"errors":[],"warnings":[]}',0,NULL,NULL,'162a64e92c4f4574a352594c1c130101',1,0);
INSERT INTO "jobs" VALUES(7,'d91110c9da7241aba7e7a2a8e9c99b77','Migration','Batch/map','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'a552f297e949cbc541741d014f6e7e4a59725c3f88885940c97de34d9a115675','{"root":"second"}',0,'completed','2026-12-24T23:59:01.761440Z','2026-12-24T23:59:01.766777Z','2026-12-24T23:59:01.843766Z',1,1,3,3,'{"errors":[],"warnings":[]}',0,NULL,NULL,'8aa3e4870e4347a7b091c58e7deeecf3',1,0);
INSERT INTO "jobs" VALUES(8,'425afafeaf144340b5f3d97491f82e05','Purge','Batch/gone','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'a544f741139046bd35d81236a8f2081e553af28c3be2adc9ab2d803aaba28b41','{"objectPath":"Batch/gone","reason":"Withdrawn","dryRun":false}',0,'completed','2026-12-24T23:59:02.044184Z','2026-12-24T23:59:02.049585Z','2026-12-24T23:59:02.226634Z',0,0,0,0,'{"errors":[],"warnings":[]}',0,NULL,NULL,'366511216a564e76905c3ab7dd5450e5',1,0);
INSERT INTO "jobs" VALUES(9,'fcdbdedbb001458088302a8a68b66783','Replication','','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a','{}',0,'completed','2026-12-24T23:59:02.427497Z','2026-12-24T23:59:02.432702Z','2026-12-24T23:59:02.508328Z',9,9,0,0,'{"errors":[],"warnings":[{"code":"read_only","message":"Legacy: its objects are in the mounted root ''legacy'', and were not replicated. To keep a copy of one, adopt it, or import it to another path.","path":"Legacy"}]}',0,NULL,NULL,'c15b7b1beb3940a2b99b4b0e25686e9c',1,0);
INSERT INTO "jobs" VALUES(10,'fa3c73a84dcb4e1cba1c00d9e5a7d34c','Identification','','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a','{}',0,'completed','2026-12-24T23:59:02.654918Z','2026-12-24T23:59:02.659607Z','2026-12-24T23:59:02.949080Z',7,7,55,55,'{"errors":[],"warnings":[]}',0,NULL,NULL,'d8740592556549809ca1550a5aedf911',1,0);
INSERT INTO "jobs" VALUES(11,'a45b898fb28f48c2bf948259c6774700','FixityCheck','','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'52c5fc6fd77e51cecc22dc6dd66f9dd26496ccfa1742e19fd611d062e5a3c634','{"repair":true}',0,'completed','2026-12-24T23:59:03.071222Z','2026-12-24T23:59:03.075598Z','2026-12-24T23:59:03.284630Z',69,69,12570,12570,'{"errors":[],"warnings":[]}',0,NULL,NULL,'8cff3e420a144e9aae6b0758399ee8bf',1,0);
INSERT INTO "jobs" VALUES(12,'e5c54c8a44de457795f2c0a1155b0df4','Export','book','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'05a5a1a3f873afbcf61cbf4f252eb4f33794ef03565186a99f2897e201ea023d','{"destination":"file:///srv/sample/out.zip","package":"zip"}',0,'completed','2026-12-24T23:59:03.414793Z','2026-12-24T23:59:03.419368Z','2026-12-24T23:59:03.447032Z',1,1,14098,14098,'{"errors":[],"warnings":[]}',0,NULL,NULL,'8f4b93c6ed514fbd9596d42fceb2d630',1,0);
INSERT INTO "jobs" VALUES(13,'9ed85c13c62c453ba31758cd08c84b7b','Replication','','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a','{}',0,'completed','2026-12-24T23:59:06.381341Z','2026-12-24T23:59:06.384630Z','2026-12-24T23:59:06.424109Z',10,10,0,0,'{"errors":[],"warnings":[{"code":"read_only","message":"Legacy: its objects are in the mounted root ''legacy'', and were not replicated. To keep a copy of one, adopt it, or import it to another path.","path":"Legacy"}]}',0,NULL,NULL,'1d6e95a440674ede8311c3625eeeca34',1,0);
INSERT INTO "jobs" VALUES(14,'dc42e0a543e74f2b926ca740b319c82b','FixityCheck','','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a','{"repair":false}',0,'completed','2026-12-24T23:59:06.466014Z','2026-12-24T23:59:06.468792Z','2026-12-24T23:59:06.565700Z',73,73,13052,13052,'{"errors":[],"warnings":[]}',0,NULL,NULL,'403088d6200949eca847aaffa15d4b7a',1,0);
INSERT INTO "jobs" VALUES(15,'6612906c73cc4704ab996c6d39211c47','ImportJobResult','Batch/map','urn:storage-api:client:scanner','["scanner","urn:storage-api:client:scanner","{\"scopes\":[\"admin\"],\"under\":[\"\"],\"locations\":[\"file:///srv/sample/source\"]}"]',NULL,'daa5c72af2e538458fc503bd62d18f1efddacc4a73edadeb280c99ca7785936a','{"source":"file:///srv/sample/data/deposits/924b7668fa894970a6a01c8686506441","dryRun":false}',1,'waiting','2026-12-24T23:59:06.644407Z',NULL,NULL,0,0,0,0,'{"errors":[],"warnings":[]}',0,'jobs','6612906c73cc4704ab996c6d39211c47-1678520c',NULL,0,0);
INSERT INTO "jobs" VALUES(16,'42797f00840c4582b59d897386bce63e','Purge','Batch/withdrawn','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"metrics\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'3e7c34a069c6e8e7ef7e911d5fc8e0dd176f48cdd50248b0ad680e992270f06a','{"objectPath":"Batch/withdrawn","reason":"Asked for","dryRun":false,"approvedBy":null}',0,'waiting','2026-12-24T23:59:06.696052Z',NULL,NULL,0,0,0,0,'{"errors":[],"warnings":[]}',0,NULL,NULL,NULL,0,0);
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
INSERT INTO "objects" VALUES(1,'Legacy','','Container','urn:storage-api:Legacy','main','9dc/1f7/d87/9dc1f7d87dc4b50e40c1574a898dbf12018aa80a0a9bc1a788f83effa3c8772d','sha256',1,'53bd30e56d772a8fded07d3e71ce4f966b4075e364a870b9a97f2744ef61cb03',0,1,'2026-12-24T23:58:59.473609Z','operator',NULL,'legacy',0.0,' legacy | ','legacy');
INSERT INTO "objects" VALUES(2,'Legacy/shelf','Legacy','Container','info:fedora/shelf','legacy','a','sha512',1,'48a6bb52bf4a959bf5f13973b7702fba1dd9b7b9b3a0183574d3d23a5aa43482',272,2,'2015-01-01T00:00:00.000000Z','ann',NULL,'shelf/shelf shelf',0.0,' shelf shelf shelf | legacy','shelf shelf');
INSERT INTO "objects" VALUES(3,'Legacy/shelf/letters','Legacy/shelf','ArchivalGroup','info:fedora/shelf/letters','legacy','b','sha512',2,'6238a2aeb0cdc195c81a693683852bf3fffd9f67b4682b56ab616d2445c328c9',791,6,'2015-01-01T00:00:00.000000Z','ann',NULL,'letters/a title',0.0,' letters a title | legacy shelf','a title');
INSERT INTO "objects" VALUES(4,'Legacy/plain','Legacy','ArchivalGroup','plain','legacy','c','sha512',1,'f9c7f2f7ffb1b24de5c5a9fa5cc6b5b6033754985f470c14eab9ec06a76608a1',5,1,'2020-01-01T10:00:00.000000Z',NULL,NULL,'plain',0.0,' plain | legacy','plain');
INSERT INTO "objects" VALUES(5,'Adopted','','Container','urn:storage-api:Adopted','main','bfc/11a/745/bfc11a74511b33573b9ed074714d064e2bb4259df5e95e4d3d715c013f713c51','sha256',1,'239b82abef103f0e3fc43c1ef972afc841657171386f954f09aaec28df8d5b7e',0,1,'2026-12-24T23:58:59.717574Z','operator',NULL,'adopted',0.0,' adopted | ','adopted');
INSERT INTO "objects" VALUES(6,'Adopted/plain','Adopted','ArchivalGroup','plain','main','a11/6c9/ed4/a116c9ed46d6207734a43317d30fd88f52ac8634c37d904bbf4e41d865f90475','sha512',2,'56ac87cdab82bc372499e43db4e037ac3e1a30052276fae113a4f355882d82f4',14,3,'2020-01-01T10:00:00.000000Z',NULL,NULL,'plain',0.0,' plain | adopted','plain');
INSERT INTO "objects" VALUES(7,'Adopted/shelf','Adopted','Container','info:fedora/shelf','main','895/e76/8d8/895e768d89a6c7d799c56d83a63eb311bbdb3a124d8b647c1eacefeacb025f6e','sha512',1,'48a6bb52bf4a959bf5f13973b7702fba1dd9b7b9b3a0183574d3d23a5aa43482',272,2,'2015-01-01T00:00:00.000000Z','ann',NULL,'shelf/shelf shelf',0.0,' shelf shelf shelf | adopted','shelf shelf');
INSERT INTO "objects" VALUES(8,'Adopted/shelf/letters','Adopted/shelf','ArchivalGroup','info:fedora/shelf/letters','main','b9e/e0b/b27/b9ee0bb274fb318861e637d0dadcab7e6d15ae7365a31c86071c168acceb6d53','sha512',3,'d9e29442641e0d6b36c5e805fc093064897bc6d399da9d435042db6ac67e6530',543,6,'2015-01-01T00:00:00.000000Z','ann',NULL,'letters/a title',0.0,' letters a title | adopted shelf','a title');
INSERT INTO "objects" VALUES(9,'book','','ArchivalGroup','urn:storage-api:book','main','57f/e49/21e/57fe4921e62958ff1adb9a967a6ca829954b3696b0969565b35161c06f225a83','sha256',4,'c7fcc37fbe3bbb7cd05f4ad40ec349918f5e653f983edecec3a69426fd061b05',277,11,'2026-12-24T23:59:00.614598Z','operator','MS 1','book/a book',0.0,' book a book ms 1 shelf a | ','a book');
INSERT INTO "objects" VALUES(10,'Batch','','Container','urn:storage-api:Batch','main','058/e73/467/058e7346716cff9cbda52920028fa0546a64c508bda59ac80f86d298d6738495','sha256',1,'09ea49d347c29bbecf6430d5d4a1a5b18e3f2fb739e84db1988217f3f41a76a4',0,1,'2026-12-24T23:59:01.583728Z','operator',NULL,'batch',0.0,' batch | ','batch');
INSERT INTO "objects" VALUES(12,'Batch/map','Batch','ArchivalGroup','urn:storage-api:Batch/map','second','316/28c/85b/31628c85bed9890f7e92b50f192e9acda06c42aa768ac916f711de0b3c1b176c','sha256',2,'f42abad56c82f7b923964595a69f8ed9f3b9a0f2735afe6060a244b9f6141504',3,3,'2026-12-24T23:59:01.574938Z','operator',NULL,'map',0.0,' map scale 1 100 | batch','map');
INSERT INTO "objects" VALUES(13,'Batch/withdrawn','Batch','ArchivalGroup','urn:storage-api:Batch/withdrawn','main','3d9/79f/306/3d979f306089c4f83010bb39bbccb903d0df2f7dd977e83ccf4535ecdd822211','sha256',2,'fc0667a7c380df4d6ee45c0fc7b12e784ea652b2bb0fd55ed57b1ddae990cf68',9,3,'2026-12-24T23:59:01.577016Z','operator',NULL,'withdrawn',0.0,' withdrawn | batch','withdrawn');
INSERT INTO "objects" VALUES(14,'Empty','','Container','urn:storage-api:Empty','main','137/bba/c9c/137bbac9c1a73e3d7571a4cab996bfdddfd9325432eac531425540ae0e4593de','sha256',1,'8d4fd0e05e2f17d0a9870b4778400b44f865d793029145626793c92491a90d09',0,1,'2026-12-24T23:59:06.204844Z','operator',NULL,'empty',0.0,' empty | ','empty');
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
INSERT INTO "purges" VALUES('038bf66af0954640b4f8b5a367ecb47c','b9e/e0b/b27/b9ee0bb274fb318861e637d0dadcab7e6d15ae7365a31c86071c168acceb6d53','{
  "path": "Adopted/shelf/letters",
  "id": "info:fedora/shelf/letters",
  "versions": 2,
  "purged": "2026-12-24T23:59:00.130982Z",
  "purgedBy": "operator",
  "address": "urn:storage-api:operator:operator",
  "reason": "A takedown",
  "job": "038bf66af0954640b4f8b5a367ecb47c",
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
INSERT INTO "purges" VALUES('74458a6fcf6b43d59707d274b2250bd1','57f/e49/21e/57fe4921e62958ff1adb9a967a6ca829954b3696b0969565b35161c06f225a83','{
  "path": "book",
  "id": "urn:storage-api:book",
  "versions": 3,
  "purged": "2026-12-24T23:59:01.096534Z",
  "purgedBy": "operator",
  "address": "urn:storage-api:operator:operator",
  "reason": "A court order",
  "job": "74458a6fcf6b43d59707d274b2250bd1",
  "roots": [
    "file:///srv/sample/main",
    "file:///srv/sample/replica",
    "file:///srv/sample/second"
  ],
  "made": [
    "2026-12-24T23:59:00.614598Z",
    "2026-12-24T23:59:00.768698Z",
    "2026-12-24T23:59:00.908252Z"
  ],
  "digests": {
    "2bb80d537b1da3e38bd30361aa855686bde0eacd7162fef6a25fe97bf527a25b": 6
  }
}
');
INSERT INTO "purges" VALUES('425afafeaf144340b5f3d97491f82e05','11d/349/67c/11d34967cb5215dbb8f52f3d476f9c6853bd9e926f0e4153a5724a470a5f609e','{
  "path": "Batch/gone",
  "id": "urn:storage-api:Batch/gone",
  "versions": 2,
  "purged": "2026-12-24T23:59:02.101687Z",
  "purgedBy": "operator",
  "address": "urn:storage-api:operator:operator",
  "reason": "Withdrawn",
  "job": "425afafeaf144340b5f3d97491f82e05",
  "roots": [
    "file:///srv/sample/main",
    "file:///srv/sample/replica",
    "file:///srv/sample/second"
  ],
  "history": [
    {
      "made": "2026-12-24T23:59:01.572692Z",
      "fingerprint": "be9ed21b7f1da031ff454a14ab45edbd74a210333ea6215be54a274f23919b0a"
    },
    {
      "made": "2026-12-24T23:59:01.914024Z",
      "fingerprint": "7aa8679fa2048f12ec3bd19cd5ed69261a38c66472548dd8baffac602ee54292"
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
INSERT INTO "seal_copies" VALUES('39924c57f49a69b0f53675385b283896','1101c568a2a1511cff1908c31dfc9158e918889496bc1a6cffa4fbe2373a4469',1.79815674659300398828e+09);
INSERT INTO "seal_copies" VALUES('39924c57f49a69b0f53675385b283896','a0692df05b29f891c265209dcd159b7f376a7f21171805a2cb1e03b129b34ef7',1.7981567465096962452e+09);
INSERT INTO "seal_copies" VALUES('bf4ba6b2b57d613e2338f262ff7c2dfc','1101c568a2a1511cff1908c31dfc9158e918889496bc1a6cffa4fbe2373a4469',1.79815674660478973384e+09);
INSERT INTO "seal_copies" VALUES('bf4ba6b2b57d613e2338f262ff7c2dfc','a0692df05b29f891c265209dcd159b7f376a7f21171805a2cb1e03b129b34ef7',1.79815674651230335235e+09);
CREATE TABLE seal_data (
	digest TEXT NOT NULL, 
	data BLOB NOT NULL, 
	PRIMARY KEY (digest)
);
INSERT INTO "seal_data" VALUES('a0692df05b29f891c265209dcd159b7f376a7f21171805a2cb1e03b129b34ef7',X'789CDD9A4B73E23810C7EFFB317C268CD47A73DB3DEF714EBB3507499612CF00A68CC9D4D454BEFB368F612C0236E661529BE24008B67EFF6EF54BCECF2C96D5CCD6D9848EB22A2CCA655197D58F6C920101F944E109F8676013A127C28CA95684907FB251365FCD5CA836572D839D86FCFD156642D8180C68BAB9625185D7A25C2DB3C9BF5F4659780DF37AFDFE675617B370623D6E04A5F2603DEBEBA29CE315BE0A76F3166F6EEB17FCE4EFF06CFD0FFCDD3EE3EDF18372112A8B82F0A3E5CAFB10F235695DADC2DBA87565C534E3D05C195A57FE332F1735DEFB064B6BC20D31CDA55963E962B628ABFADDC29F16535BCCCF5A7E947D2D1D7E83381F25A524BA5C7261B4769A1BCD5CA02C06EB54D6C92920750E3F8373F912A671584E0982B226A73897F3D334D475A896C3F22AC2386FF2CA6EDE41090D95201342D520C42C322D7C677C2C1111DF3FD945718C34E2FD303FFCCC5ED1FEDB1BBF52FC625596F5EF45B2B7DEA8FA4CD4773B75206061A8104D60732EF0610AB800182E00365CB0C4C294F432F19120BB3B39D62632E6420991245ADA2C2F8B55F51C6E9A189876514A1B89115C72E278D44E582655F08E2B9F1D574658A712C931C5A54AA02567B8B2FCD68B5C2B30589398E346711A98B5927B828B46033C407E829C76836B86E52E01675D9BE780FEEE61B90155462B931411DA56ED7A5B5829AB05D1D282CCB907AA49F4CC72C59C1742B070C2C2D009AE39D73A0517F7B7F005D1681054D104B459F7FC8B9D37C3B187858F0176C79451581953C37556B9EB0DC7FA1A8E8E319500490DA74FA7B1FE3B9373A1AD8CD83238CE726114513928EE000471393DB1337927B724CCA8D4C0CD52F7BEC7FECBD6FEE5CA0E7BBB32274A259D2B909660DEACFBE9B99C875E86A391E2F8A283036A39F1C168CF204641B1BFA332972D5DD6294ADA4939B38B4743B6559E2DE4F7A27EC92BFBBDDFBC723DAA91E95C056D83D5F9BBED6680064B401210C0BB32CE21E510D5F028696751391A450FC395E7E1A6E1F430DACEC2733AAE8661D69C0A9632376BD0AC78AECEB06F7788E586E2DCEA4D6E15706A9D554159B03A186F8C53AA598C761296C197F37587BA2C57955F0B98ADC7A46E4582EBA43305F310451D9C8653ECC393D3A2662DCB034E2ADD71D8B77DEAEA3B914B31062AE1A243A588DEDD278C0170BE49DCCDE07413756147808EB2D1C66023E59CE1002822CB71A232346A0844B4FB1AC68C51C2924349C6CEF075DF727B89C3114E624398C29D57BD6E95B62EF0FAE67C3939CF669D75ECDD19F3101916C682127D702ADC59C37A6DCEE873871F3A4708C58E9FE0D448300F59A99D944AB3F6CDC9C6800993A611D42C5B7695171775ABD14E977B48CB85D34647073A72EDC145C33508E3A5525C117224FFFF32F0FA0944E9A661867FA4EDD646310AF37FBA310ECE0D6D515D9BFAAF10D3C9AF256329BF39ED8CBB51FB725184E57670F96D7D32DA1970EB892F231CEE83FFB67D1AF4EEBC78A79C1903DC0B15B9B1D2381205934A302D90836923F19B2DF6A0C650B3B5879DED7B8035472CA6D32DD33E3E117666F3934F86A8126AB3CF37563CF9E48B0A25D793D1DA53A744B9C89D950E9C50B9A42C00633A82C4A14179C8A3EF29EAF7567F88AEFD01F4F02E837669CA28A56F296D58C7DD5DDDAF471D0F8E35F24428BE3E533221EBD7986C7E6E29ED81117737758D8711C33B909DDA9B9B4354CA406F1FA3DF5AE2B08EBC9BCA5FE7371FA8CA6DC637A19982CB92CA81A40F52E36EA26AD7E2ED94993CD738C145E1948FD6E592700146328E83AFD64EF454B63FA8B844180E91EC1A61CD19EC0395EFED6C6E3427E2B6E23E4801BF56DF7E18FD40F963FB9F5B8AED0EDBAFD6F44112C86D641D36925CE3DCCDA2B11A34D5C44A1FACA2863BA3288D3AF41437DDDB6ED07664A7EDA0D7FAFF697BDF860CAA11BA35D28B34EE1E0A0F9F44786B5523466A7559B4A58A864D21771375A407B94E195074AC3E5F1939B3092957B52F3737F46555AD16F57D558032BC878ADBB65283ABC5615FDEDC676F5FDEFEF80F7C432E4C');
INSERT INTO "seal_data" VALUES('1101c568a2a1511cff1908c31dfc9158e918889496bc1a6cffa4fbe2373a4469',X'789CDD58CB72DB3614DDF733B09665E0E2E2A55D3BD35D9759B593059E16134AE45094D38C47FF5E50526CD1914D4BD16BAAD182E01038E7DC37F94452D5CC6C4B266C449A58578BA2AD9AEF64428082BC637007F809F844E8893063A615A5F46F3222F3E5CCC5864C604416D19631FCBCC34CA81C0BC50175B7A36EE263512D1764F20FB1541A08890A072669C33C4801D4041F98304E25AEA4550918534C5361C13B1629770C8CE31893229F47243EC679DB9DF644DA6216F7E2F331A201CE7619231D11EBDBA29AE72DF1DFBA6ADA8E9D6DA779EDAAEA6B5ED9877C765E56756C6CB647BEB5587A1F63E884B6CD328EC897CA7507082FD06B8B18220AA58C48E0A9654C084743C2BC3365B4CCF3893CC666B1817D44B25A8DDE252E98A44AF788B31DE20F8D9DBFF09E2FCBF223AC0730154A63B08709E7C59463AAB38B550F93BF8949767CB3F0763E8F87030270805E0C23EE00FA26DAF5E533E69FB3BAFDFEA1A0184246C9A1EF52B1839CB3AF2CFC00F82203E7EB3B5B17FB82725FACB1FC605355ED0BC440F0C931CF37B9E93195BB369ADAF9437C21F9876DFDF47E66EB0FA6CE3E96304C0A3915BC474A0D996F1FB3234C08879B104148D52F3C7A88ED4195C7C4A08567DC4BF028B8B39C29A17DA0DA6B74CA910182999EA2FD64373B04ED3214FB136F985AF008915A813C2A4CE00C486F1552C799F11ADC6E51F4555DC47C05BC6B11952BE32CAFE86A954BBC9F46FF7553E2B7347E0F55DD66B86777706300BD50098D95C6D124B85482EBDC5934D746E627DFB3011A941B1BD8F543335B74FE68622ACAB2E3317A09835C7E6736EC396ADD1A55B6BE5A1FB5B6DCDB0D11389739B53AEFBC25CA2574563A704205C978CC5B74020929299FDBA63F50D48F90BD92AEFBBADC5AF5E22E83F7A529A3362DF654D22EEBB8B3AB5B4C6399AE9F6BF48EB2FCFFC4E88476FF315DFF4E29ED8A19773675F7656CDB0C791507F2B762D37412599E8310CE21F1B28E3C9BCAF5DC72FDCC7B75141B0BCD151C57545E49BA911E771255DB0173ABCC843C98259E84533E591724450146E6F11594D64E1CA86C117D350F07F780CD1B8751541F574AF608BB91EE761A65DF8A761A1AFBEDC606937C1464711AA938ADB8DB71DE2FE9FBF13E7C5B8531C723458DC78DC9AF24DD4E61FC25557FC507EB6FCC53EBB9181597D49C44D38DB8EA34B25EBFCBA04E3EF064AC86EE139D953E5AC50C3AA3184B3A1E28AE7CB6DD4527E2ADB657E3FEFF4FDBCF93F04535C2B0467694C6ED07F9CB17117C7762A4466A755CB6F5155DB6849C58D4E7D56FFF0120F7245E');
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
INSERT INTO "seals" VALUES('1101c568a2a1511cff1908c31dfc9158e918889496bc1a6cffa4fbe2373a4469',2,'2026-12-24T23:59:06.573248Z','kept',1);
INSERT INTO "seals" VALUES('a0692df05b29f891c265209dcd159b7f376a7f21171805a2cb1e03b129b34ef7',1,'2026-12-24T23:59:03.292810Z','kept',0);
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
INSERT INTO "tokens" VALUES('09611bf17c7b118784136e1280384a8b2d3b77edf41a3ba07f211652023a4a56','access_token','scanner','0d49867bc36a461596b0c7d3a3876651','admin',1.79815674606836962698e+09,5113516746.06837,0);
INSERT INTO "tokens" VALUES('a3748aaf584e9d8bc3736abd566d9eafd92dca8caf147640aa63c87eb38111e9','refresh_token','scanner','0d49867bc36a461596b0c7d3a3876651','admin',1.79815674606836962698e+09,5113516746.06837,0);
CREATE TABLE totals (
	path TEXT NOT NULL, 
	children BIGINT NOT NULL, 
	size BIGINT NOT NULL, 
	binary_count BIGINT NOT NULL, 
	stored BIGINT NOT NULL, 
	changed TEXT NOT NULL, 
	PRIMARY KEY (path)
);
INSERT INTO "totals" VALUES('',5,47,7,2186,'2026-12-24T23:59:06.311529Z');
INSERT INTO "totals" VALUES('Legacy',2,8,2,1068,'2026-12-24T23:58:59.543681Z');
INSERT INTO "totals" VALUES('Legacy/shelf',1,3,1,791,'2026-12-24T23:58:59.543681Z');
INSERT INTO "totals" VALUES('Adopted',2,8,2,829,'2026-12-24T23:59:00.175439Z');
INSERT INTO "totals" VALUES('Adopted/shelf',1,3,1,543,'2026-12-24T23:59:00.175439Z');
INSERT INTO "totals" VALUES('Batch',1,3,1,12,'2026-12-24T23:59:06.311529Z');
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
INSERT INTO "users" VALUES('archivist','archivist','$argon2id$v=19$m=65536,t=3,p=4$8quKx6yDix1BY35dMW9+1w$9gqKqx6lsFxMR8s1K4YTsr39/W7XpFEaDygLhg/8LOc','{"scopes":["read"],"under":["Batch"],"locations":[]}','2026-12-24T23:59:03.560715Z');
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
INSERT INTO "versions" VALUES(1,1,'v1','2026-12-24T23:58:59.473609Z','operator','Create container',NULL,NULL,0,0,0,NULL,NULL);
INSERT INTO "versions" VALUES(2,1,'v1','2020-01-01T10:00:00.000000Z',NULL,NULL,NULL,'Shelf shelf',0,0,0,NULL,NULL);
INSERT INTO "versions" VALUES(3,1,'v01','2020-01-01T10:00:00.000000Z',NULL,NULL,NULL,'A title',10,2,0,NULL,NULL);
INSERT INTO "versions" VALUES(3,2,'v02','2020-01-01T10:00:00.000001Z',NULL,NULL,NULL,'A title',3,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(4,1,'v1','2020-01-01T10:00:00.000000Z',NULL,NULL,NULL,NULL,5,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(5,1,'v1','2026-12-24T23:58:59.717574Z','operator','Create container',NULL,NULL,0,0,0,NULL,NULL);
INSERT INTO "versions" VALUES(6,1,'v1','2020-01-01T10:00:00.000000Z',NULL,NULL,NULL,NULL,5,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(6,2,'v2','2026-12-24T23:58:59.779778Z','operator','Keep the files that were outside the adopted versions','0bcf6110fbd645988b84983be13feab7',NULL,5,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(7,1,'v1','2020-01-01T10:00:00.000000Z',NULL,NULL,NULL,'Shelf shelf',0,0,0,NULL,NULL);
INSERT INTO "versions" VALUES(8,1,'v01','2020-01-01T10:00:00.000000Z',NULL,NULL,NULL,'A title',3,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(8,2,'v02','2020-01-01T10:00:00.000001Z',NULL,NULL,NULL,'A title',3,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(8,3,'v03','2026-12-24T23:59:00.132842Z','operator','Purge a file (sha512:9d9f1d99d6a2e8488d0c330269f0a15d1f56bd4b309c840ff678fc6a32f15e2cf6efaf76e4d5471e7af9f88a12014a7ae6f91fa2e08fc622493920a555290c93): A takedown','038bf66af0954640b4f8b5a367ecb47c','A title',3,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(9,1,'v1','2026-12-24T23:59:00.614598Z','operator','First import','87299093b49741e3aa64c0425f924e2d','A Book',3,1,0,'first',NULL);
INSERT INTO "versions" VALUES(9,2,'v2','2026-12-24T23:59:00.768698Z','operator','Update by import','77a85086a26d4c2180fc3a473bc5553e','A Book',28,2,0,NULL,NULL);
INSERT INTO "versions" VALUES(9,3,'v3','2026-12-24T23:59:00.908252Z','operator','Change tags, externalId, quota',NULL,'A Book',28,2,0,NULL,'{"externalId":"MS 1","quota":1000,"tags":{"shelf":"A"}}');
INSERT INTO "versions" VALUES(9,4,'v4','2026-12-24T23:59:01.096879Z','operator','Purge a file (sha256:2bb80d537b1da3e38bd30361aa855686bde0eacd7162fef6a25fe97bf527a25b): A court order','74458a6fcf6b43d59707d274b2250bd1','A Book',28,2,0,NULL,'{"externalId":"MS 1","quota":1000,"tags":{"shelf":"A"}}');
INSERT INTO "versions" VALUES(10,1,'v1','2026-12-24T23:59:01.583728Z','operator','Create container',NULL,NULL,0,0,0,NULL,NULL);
INSERT INTO "versions" VALUES(12,1,'v1','2026-12-24T23:59:01.574938Z','operator','First import','1f19518eb21a40ce98c32ff5170316d6',NULL,3,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(12,2,'v2','2026-12-24T23:59:06.297080Z','operator','Change tags',NULL,NULL,3,1,0,NULL,'{"tags":{"scale":"1:100"}}');
INSERT INTO "versions" VALUES(13,1,'v1','2026-12-24T23:59:01.577016Z','operator','First import','1f19518eb21a40ce98c32ff5170316d6',NULL,9,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(13,2,'v2','2026-12-24T23:59:02.298405Z','operator','Delete',NULL,NULL,0,0,1,NULL,NULL);
INSERT INTO "versions" VALUES(14,1,'v1','2026-12-24T23:59:06.204844Z','operator','Create container',NULL,NULL,0,0,0,NULL,NULL);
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
INSERT INTO "workflow_input" VALUES('6612906c73cc4704ab996c6d39211c47-1678520c','{"namedArgs":{},"positionalArgs":["6612906c73cc4704ab996c6d39211c47"]}',1798156746000);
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
INSERT INTO "workflow_status" VALUES('6612906c73cc4704ab996c6d39211c47-1678520c','ENQUEUED','run-job',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1798156746000,1798156746000,'1',NULL,NULL,NULL,0,'jobs',NULL,NULL,NULL,NULL,NULL,15,'/Batch/map',NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'storage-api','cd06b3d5-7802-4a14-b760-60173e6c661d',NULL,NULL,NULL,NULL,NULL);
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
